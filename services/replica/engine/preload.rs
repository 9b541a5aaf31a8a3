//! Fills the cache before readers wait for it: after a start, and after a commit.
//!
//! After a start it loads the current versions, the most recently read first, until the cache is
//! full. After a commit it loads the changed slabs that `succession` has left, if any of the
//! replaced version is cached. Each of the two reads one slab at a time, and only while no scan is
//! loading one. Neither evicts anything but the slabs that a commit has replaced.
//!
//! What is loaded depends on the versions and on when they were read, never on a query's content.

use std::{
    collections::{HashSet, VecDeque},
    sync::{Arc, Mutex},
    time::Duration,
};

use blindsum_core::Digest;
use tokio::{runtime::Handle, sync::Notify};
use tokio_util::task::AbortOnDropHandle;

use super::{
    Engine,
    budget::CURRENT_BYTES,
    error::Result,
    version::{Part, Version},
};
use crate::replica::task::blocking;

/// How long to stand back before looking again whether scans are still loading.
const PAUSE: Duration = Duration::from_millis(20);

/// It works until it is dropped.
pub struct Preloader {
    commits: Arc<Commits>,
    after_start: AbortOnDropHandle<()>,
    _after_commits: AbortOnDropHandle<()>,
}

#[derive(Default)]
struct Commits {
    /// The first stays here while it is worked on.
    queue: Mutex<VecDeque<Commit>>,
    arrival: Notify,
}

#[derive(Clone)]
struct Commit {
    dataset: String,
    replaced: Digest,
}

/// How far loading got.
enum Reach {
    All,
    CacheFull,
}

impl Preloader {
    pub fn start(engine: &Arc<Engine>) -> Self {
        let commits = Arc::<Commits>::default();
        let after_start = tokio::spawn(engine.clone().preload_after_start());
        let after_commits = tokio::spawn(engine.clone().preload_after_commits(commits.clone()));
        Self {
            commits,
            after_start: AbortOnDropHandle::new(after_start),
            _after_commits: AbortOnDropHandle::new(after_commits),
        }
    }

    /// Notes that `dataset` has a new version in place of the one `replaced`.
    pub fn follow_commit(&self, dataset: &str, replaced: Digest) {
        let mut queue = self.commits.queue.lock().unwrap();
        // A commit that is still waiting leads to whichever version is current by then.
        if !queue.iter().skip(1).any(|waiting| waiting.dataset == dataset) {
            queue.push_back(Commit { dataset: dataset.into(), replaced });
            self.commits.arrival.notify_one();
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.after_start.is_finished() || !self.commits.queue.lock().unwrap().is_empty()
    }
}

impl Engine {
    async fn preload_after_start(self: Arc<Self>) {
        let versions = match self.store.current_by_last_read().await {
            Ok(versions) => versions,
            Err(error) => return tracing::warn!("cannot preload: {error}"),
        };
        // More manifests than are kept would push out those of the versions that matter most.
        let mut weight = 0;
        for (dataset, id) in versions {
            let load = async {
                let version = self.load_version(&dataset, id).await?;
                weight += version.weight();
                self.preload(&version, &all_parts(&version).await?).await
            };
            match load.await {
                Ok(Reach::All) if weight < CURRENT_BYTES => {}
                Ok(_) => return,
                Err(error) => tracing::warn!("cannot preload {dataset}: {error}"),
            }
        }
    }

    async fn preload_after_commits(self: Arc<Self>, commits: Arc<Commits>) {
        loop {
            let first = commits.queue.lock().unwrap().front().cloned();
            let Some(commit) = first else {
                commits.arrival.notified().await;
                continue;
            };
            if let Err(error) = self.preload_changes(&commit).await {
                tracing::warn!("cannot preload {}: {error}", commit.dataset);
            }
            commits.queue.lock().unwrap().pop_front();
        }
    }

    async fn preload_changes(
        self: &Arc<Self>,
        Commit { dataset, replaced }: &Commit,
    ) -> Result<()> {
        if self.cache.usage().bytes == 0 {
            return Ok(());
        }
        let old = self.load_version(dataset, *replaced).await?;
        let old_keys = keys(&all_parts(&old).await?);
        if !old_keys.iter().any(|&key| self.cache.holds(key)) {
            return Ok(());
        }
        let Some(current) = self.store.current(dataset).await? else { return Ok(()) };
        let new = self.load_version(dataset, current).await?;
        let mut parts = all_parts(&new).await?;
        self.retire(&old, &new);
        parts.retain(|part| !old_keys.contains(&part.key));
        self.preload(&new, &parts).await?;
        Ok(())
    }

    async fn preload(self: &Arc<Self>, version: &Arc<Version>, parts: &[Part]) -> Result<Reach> {
        for part in parts {
            while self.is_loading() {
                tokio::time::sleep(PAUSE).await;
            }
            if self.cache.reclaim(part.key, &version.tenure) {
                continue;
            }
            let was_kept = self.clone().preload_part(version.clone(), part.clone()).await?;
            if !was_kept {
                return Ok(Reach::CacheFull);
            }
        }
        Ok(Reach::All)
    }

    /// Says whether the cache had room for it.
    async fn preload_part(self: Arc<Self>, version: Arc<Version>, part: Part) -> Result<bool> {
        let runtime = Handle::current();
        let read_and_keep = move || {
            let donors = self.donors(&version, &part);
            let patched = runtime.block_on(self.assemble(&version, &part, &donors))?;
            Ok(self.cache.preload(part.key, patched, &version.tenure))
        };
        blocking(read_and_keep).await?
    }
}

/// Working them out walks every file, which is too long for the async runtime.
async fn all_parts(version: &Arc<Version>) -> Result<Vec<Part>> {
    let version = version.clone();
    Ok(blocking(move || version.all_parts().cloned().collect()).await?)
}

fn keys(parts: &[Part]) -> HashSet<Digest> {
    parts.iter().map(|part| part.key).collect()
}
