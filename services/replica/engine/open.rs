//! Loads the manifest or header and the index of a version, within the budget for versions.
//!
//! 1. A request joins the load of its version, if one is under way. Otherwise it starts one.
//! 2. The load works out the most that it will take, and waits in the line of its pool.
//! 3. At the head of the line it drops other versions, and waits for their users to finish.
//! 4. It reads the version, and leaves the line. If steps 2 and 3 take too long, it is refused instead.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use blindsum_core::{Digest, internal::Contents, upload::Outline};
use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared, WeakShared},
};
use tokio::{sync::Semaphore, time::timeout};

use super::{
    Engine,
    budget::{Charge, Pool, loading_bytes},
    error::{Error, Result},
    version::Version,
};
use crate::replica::{
    store::{self, Described, PageSizes, Paged},
    task,
};

/// How long a query waits for its version to be marked as read. A busy writer or a full disk must
/// not stop answers.
const MARKING_PATIENCE: Duration = Duration::from_millis(250);

/// How long a load waits for room.
pub const PATIENCE: Duration = Duration::from_secs(10);

/// How long to wait before looking again whether there is room.
const PAUSE: Duration = Duration::from_millis(5);

/// The most requests that wait for replaced versions. Each holds a connection and some buffers,
/// which readers of current versions need too.
const MOST_WAITING: usize = 128;

type Opening = BoxFuture<'static, Result<Arc<Version>>>;

/// The loads that are under way.
pub struct Openings {
    by_version: Mutex<HashMap<(String, Digest), WeakShared<Opening>>>,
    /// One permit for each request that may wait for a replaced version.
    places: Semaphore,
    count: AtomicU64,
}

#[derive(Clone, Copy)]
pub struct VersionUse {
    /// What the versions in memory take, with those that are being loaded or offered.
    pub bytes: u64,
    pub loads: u64,
}

impl Default for Openings {
    fn default() -> Self {
        Self { by_version: Mutex::default(), places: Semaphore::new(MOST_WAITING), count: 0.into() }
    }
}

impl Engine {
    pub fn version_use(&self) -> VersionUse {
        let loads = self.openings.count.load(Ordering::Relaxed);
        VersionUse { bytes: self.budget.bytes(), loads }
    }

    /// A version that `dataset` has now, loaded on first use. Other loads may be waiting for its
    /// memory, so it must not be held while a client is waited for.
    pub async fn version(self: &Arc<Self>, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        self.store.find_version(dataset, id).await?;
        self.load_version(dataset, id).await
    }

    /// Gives a version to a reader, and marks it as read so that prune keeps it.
    pub async fn version_to_read(
        self: &Arc<Self>,
        dataset: &str,
        id: Digest,
    ) -> Result<Arc<Version>> {
        let is_mark_due = self.store.find_version(dataset, id).await?;
        if is_mark_due {
            let store = self.store.clone();
            let name = dataset.to_owned();
            let marking = tokio::spawn(async move { store.mark_read(&name, id).await });
            let _ = timeout(MARKING_PATIENCE, marking).await;
        }
        self.load_version(dataset, id).await
    }

    /// Gives a version that is in memory without asking the store whether it still has it.
    pub async fn load_version(self: &Arc<Self>, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        if let Some(version) = self.catalog.get(dataset, id) {
            return Ok(version);
        }
        let Some(current) = self.store.current(dataset).await? else {
            return Err(store::Error::UnknownDataset(dataset.into()).into());
        };
        if id == current {
            return self.join(dataset, id, true).await;
        }
        let _place = self.openings.places.try_acquire().map_err(|_| Error::TooManyVersions)?;
        // Where readers always lag, this is how a node that takes no commits learns of them.
        tokio::spawn(self.join(dataset, current, true).map(drop));
        self.join(dataset, id, false).await
    }

    /// Waits a while for room to read the version that a publisher offers. The sizes of the pages
    /// that are `known` are not looked up.
    pub async fn room_for_offer(&self, outline: &Outline, sizes: &PageSizes) -> Option<Charge> {
        let bytes = bytes_to_load(outline, sizes);
        timeout(PATIENCE, self.room(&self.budget.offered, bytes)).await.ok()
    }

    pub(super) fn new_version(
        &self,
        dataset: &str,
        contents: Arc<Contents>,
        charge: Charge,
    ) -> Arc<Version> {
        Version::new(dataset, contents, charge, self.cache.slab_bytes(), self.shard_bytes).into()
    }

    /// Drops versions of `pool` to make room for `bytes`, and waits until they have been freed.
    pub(super) async fn room(&self, pool: &Arc<Pool>, bytes: u64) -> Charge {
        loop {
            drop(self.catalog.shrink(pool, pool.room_beside(bytes)));
            if let Some(charge) = pool.charge(bytes) {
                return charge;
            }
            tokio::time::sleep(PAUSE).await;
        }
    }

    /// Requests that want the same version at once share one load, and its error.
    fn join(self: &Arc<Self>, dataset: &str, id: Digest, is_current: bool) -> Shared<Opening> {
        let mut by_version = self.openings.by_version.lock().unwrap();
        let under_way = |opening: &WeakShared<Opening>| {
            opening.upgrade().filter(|opening| opening.peek().is_none())
        };
        let key = (dataset.to_owned(), id);
        if let Some(opening) = by_version.get(&key).and_then(under_way) {
            return opening;
        }
        by_version.retain(|_, opening| under_way(opening).is_some());
        let opening = self.clone().open(dataset.into(), id, is_current).boxed().shared();
        by_version.insert(key, opening.downgrade().expect("it has not been polled"));
        opening
    }

    async fn open(
        self: Arc<Self>,
        dataset: String,
        id: Digest,
        is_current: bool,
    ) -> Result<Arc<Version>> {
        if let Some(version) = self.catalog.get(&dataset, id) {
            return self.list(version, is_current).await;
        }
        let outline = self.store.outline(&dataset, id).await?;
        let bytes = bytes_to_load(&outline, &self.store.page_sizes(None, &outline).await?);
        let pool = if is_current { &self.budget.current } else { &self.budget.replaced };
        let admission = async {
            let turn = pool.line.clone().lock_owned().await;
            (turn, self.room(pool, bytes).await)
        };
        let admitted = timeout(PATIENCE, admission).await;
        let (turn, charge) = admitted.map_err(|_| Error::TooManyVersions)?;

        // Parsing cannot be stopped, so the load keeps its turn and its room if its readers hang up.
        let loading = tokio::spawn(async move {
            let _turn = turn;
            let version = match self.catalog.get(&dataset, id) {
                Some(version) => version,
                None => {
                    self.new_version(&dataset, self.read_contents(&dataset, outline).await?, charge)
                }
            };
            self.list(version, is_current).await
        });
        loading.await.map_err(task::Failed::from)?
    }

    /// The pages and the nodes of the tree that another version in memory has are copied from it.
    async fn read_contents(&self, dataset: &str, outline: Outline) -> store::Result<Arc<Contents>> {
        self.openings.count.fetch_add(1, Ordering::Relaxed);
        let relative = self.catalog.relatives(dataset, outline.version, 1).pop();
        let contents = relative.as_ref().map(|relative| relative.contents.clone());
        let wanted = outline.clone();
        let recut = move || contents.map(|contents| Paged::recut(&contents, &wanted));
        let known = task::blocking(recut).await?;
        match self.store.describe_beside(known.as_ref(), &outline).await? {
            Described::Whole(paged) => Ok(paged.contents),
            Described::Lacks(_) => Err(store::Error::Damaged),
        }
    }

    /// Puts a version in the catalog.
    async fn list(
        self: Arc<Self>,
        version: Arc<Version>,
        is_current: bool,
    ) -> Result<Arc<Version>> {
        if !is_current {
            self.catalog.insert(&version);
        } else if let Some(predecessor) = self.catalog.promote(&version) {
            let new = version.clone();
            task::blocking(move || self.succeed(&predecessor, &new)).await?;
        }
        Ok(version)
    }
}

fn bytes_to_load(outline: &Outline, sizes: &PageSizes) -> u64 {
    loading_bytes(sizes.total(&outline.manifest), sizes.total(&outline.index))
}
