//! Answers queries: queues them, lets those over one window share a scan, and feeds the scans from
//! memory and from the store.

mod budget;
mod cache;
mod catalog;
mod donors;
mod error;
mod load;
mod open;
mod patched;
mod preload;
mod queue;
mod run;
mod succession;
mod tenure;
mod turns;
mod version;

use std::sync::{Arc, Mutex, atomic::AtomicU64};

use blindsum_core::{Kernel, Query, Slab, protocol::Limits};
use budget::Budget;
use cache::Cache;
pub use cache::CacheUse;
use catalog::Catalog;
pub use error::{Error, Result};
use open::Openings;
pub use open::VersionUse;
pub use preload::Preloader;
use queue::{Class, Job, Queue};
use tokio::sync::{Semaphore, oneshot};
use turns::Turns;
pub use version::Version;

use super::{sharing::Party, store::Store};

pub struct Engine {
    store: Store,
    kernel: Kernel,
    turns: Arc<Turns>,
    catalog: Catalog,
    budget: Budget,
    openings: Openings,
    cache: Cache,
    shard_bytes: Option<u64>,
    /// One permit for each slab that may be outside the cache at once.
    loads: Arc<Semaphore>,
    most_loads: usize,
    spares: Mutex<Vec<Slab>>,
    /// The bytes that have been read from the store into slabs.
    read_bytes: AtomicU64,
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
        let most_loads = threads + 1;
        Arc::new(Self {
            store,
            kernel,
            turns: Turns::new(threads).into(),
            catalog: Catalog::default(),
            budget: Budget::new(cache_bytes),
            openings: Openings::default(),
            cache: Cache::new(cache_bytes),
            shard_bytes,
            loads: Semaphore::new(most_loads).into(),
            most_loads,
            spares: Mutex::default(),
            read_bytes: AtomicU64::default(),
            queue: queue.into(),
        })
    }

    pub fn cache_use(&self) -> CacheUse {
        self.cache.usage()
    }

    /// The slabs of `version` that are in memory, for a benchmark to read as well.
    #[cfg(feature = "bench")]
    pub fn resident(&self, version: &Version) -> Vec<Arc<Slab>> {
        let cached = version.all_parts().filter_map(|part| self.cache.peek(part.key));
        cached.flat_map(|patched| patched.slabs().cloned().collect::<Vec<_>>()).collect()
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
