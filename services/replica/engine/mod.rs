//! Answers queries: queues them, lets those over one window share a scan, and feeds the scans from
//! memory and from the store.

mod cache;
mod error;
mod load;
mod preload;
mod queue;
mod run;
mod turns;
mod version;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use blindsum_core::{Digest, Kernel, Query, Slab, protocol::Limits, upload::Contents};
use cache::Cache;
pub use cache::CacheUse;
pub use error::{Error, Result};
use moka::policy::EvictionPolicy;
pub use preload::Preloader;
use queue::{Class, Job, Queue};
use tokio::sync::{Semaphore, oneshot};
use turns::Turns;
pub use version::Version;

use super::{
    sharing::Party,
    store::{self, Store},
};

/// The memory for manifests and indexes, besides the cache. It fits one of the largest.
const VERSION_BYTES: u64 = 640 << 20;

/// How long a query waits for its version to be marked as read. A busy writer or a full disk must
/// not stop answers.
const MARKING_PATIENCE: Duration = Duration::from_millis(250);

pub struct Engine {
    store: Store,
    kernel: Kernel,
    turns: Arc<Turns>,
    versions: moka::future::Cache<Digest, Arc<Version>>,
    cache: Cache,
    shard_bytes: Option<u64>,
    /// One permit for each slab that may be outside the cache at once.
    loads: Arc<Semaphore>,
    most_loads: usize,
    spares: Mutex<Vec<Slab>>,
    queue: Mutex<Queue>,
}

impl Engine {
    pub fn new(
        store: Store,
        kernel: Kernel,
        cache_bytes: u64,
        shard_bytes: Option<u64>,
        limits: &Limits,
    ) -> Arc<Self> {
        let threads = limits.scans as usize;
        let queue = Queue::new(limits.queries as usize, threads);
        let versions = moka::future::Cache::builder()
            .max_capacity(VERSION_BYTES)
            .weigher(|_, version: &Arc<Version>| version.weight())
            .eviction_policy(EvictionPolicy::lru())
            .time_to_idle(Duration::from_secs(600))
            .build();
        let most_loads = threads + 1;
        Arc::new(Self {
            store,
            kernel,
            turns: Turns::new(threads).into(),
            versions,
            cache: Cache::new(cache_bytes),
            shard_bytes,
            loads: Semaphore::new(most_loads).into(),
            most_loads,
            spares: Mutex::default(),
            queue: queue.into(),
        })
    }

    pub fn cache_use(&self) -> CacheUse {
        self.cache.usage()
    }

    /// The slabs of `version` that are in memory, for a benchmark to read as well.
    #[cfg(feature = "bench")]
    pub fn resident(&self, version: &Version) -> Vec<Arc<Slab>> {
        version.all_parts().filter_map(|part| self.cache.get(part.key)).collect()
    }

    /// A version that `dataset` has now, loaded on first use.
    pub async fn version(&self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        self.store.find_version(dataset, id).await?;
        self.load_version(dataset, id).await
    }

    /// The same for a reader, which also keeps prune away from the version.
    pub async fn version_to_read(&self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        let is_mark_due = self.store.find_version(dataset, id).await?;
        if is_mark_due {
            let store = self.store.clone();
            let name = dataset.to_owned();
            let marking = tokio::spawn(async move { store.mark_read(&name, id).await });
            let _ = tokio::time::timeout(MARKING_PATIENCE, marking).await;
        }
        self.load_version(dataset, id).await
    }

    /// The version with this id, if it is in memory.
    pub async fn loaded(&self, id: Digest) -> Option<Arc<Version>> {
        self.versions.get(&id).await
    }

    /// Keeps the checked `contents` of a version, so that its first query need not read them again.
    pub async fn remember(&self, contents: Arc<Contents>) {
        let id = contents.description().version();
        let version = Version::new(contents, self.cache.slab_bytes(), self.shard_bytes);
        self.versions.entry(id).or_insert(version.into()).await;
    }

    async fn load_version(&self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        let load = async {
            let contents = self.store.contents(dataset, id).await?;
            let version = Version::new(contents, self.cache.slab_bytes(), self.shard_bytes);
            Ok::<_, store::Error>(Arc::new(version))
        };
        // Requests that want the same version at once share one load, and its error.
        let loaded = self.versions.try_get_with(id, Box::pin(load)).await;
        Ok(loaded.map_err(Arc::unwrap_or_clone)?)
    }

    /// Answers a query that has passed [`Query::check_for`]. Dropping the future abandons the work.
    pub async fn answer(
        self: &Arc<Self>,
        party: Party,
        version: Arc<Version>,
        query: Arc<Query>,
    ) -> Result<Vec<u8>> {
        let (reply, answer) = oneshot::channel();
        self.enqueue(Job { party, version, query, reply })?;
        answer.await.map_err(|_| Error::ScanFailed)?
    }

    fn enqueue(self: &Arc<Self>, job: Job) -> Result<()> {
        if let Some(class) = self.queue.lock().unwrap().push(job)? {
            tokio::spawn(self.clone().work(class));
        }
        Ok(())
    }

    /// Runs scans until none of this class is waiting.
    async fn work(self: Arc<Self>, class: Class) {
        let mut parties = Vec::new();
        loop {
            let Some(batch) = self.queue.lock().unwrap().next_batch(class, &parties) else {
                return;
            };
            parties = batch.jobs.iter().map(|job| job.party).collect();
            // In a task of its own, so that a panic cannot take the worker with it.
            let _ = tokio::spawn(self.clone().run(batch)).await;
        }
    }
}
