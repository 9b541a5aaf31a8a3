//! Answers queries: queues them, lets those over one window share a pass, and feeds the passes from
//! memory and from the store.

mod budget;
mod cache;
mod catalog;
mod donors;
mod error;
mod job;
mod load;
mod open;
mod pass;
mod patched;
mod preload;
mod queue;
mod room;
mod route;
mod row_ids;
mod succession;
mod sums;
mod tenure;
mod turns;
mod version;

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, atomic::AtomicU64},
};

use blindsum_core::{Kernel, Query, Slab, protocol::Limits};
use budget::Budget;
use cache::Cache;
pub use cache::CacheUse;
use catalog::Catalog;
pub use error::{Error, Result};
use job::{Class, Job, Places};
use open::Openings;
pub use open::VersionUse;
pub use preload::Preloader;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use queue::{Queue, Ticket};
use tokio::sync::Semaphore;
use turns::Turns;
pub use version::Version;

use super::{
    sharing::{Buffers, Party},
    store::Store,
};

pub struct Engine {
    store: Store,
    kernel: Kernel,
    turns: Turns,
    buffers: Buffers,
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
    /// For each query that has been answered, the rows that its pass had then.
    pass_rows: Histogram,
    places: Arc<Places>,
    queue: Mutex<Queue<Job>>,
}

impl Engine {
    pub fn new(
        store: Store,
        kernel: Kernel,
        cache_bytes: u64,
        shard_bytes: Option<u64>,
        limits: &Limits,
        buffers: Buffers,
    ) -> Arc<Self> {
        let threads = limits.scans as usize;
        let most_loads = threads + 1;
        Arc::new(Self {
            store,
            kernel,
            turns: Turns::new(threads),
            buffers,
            catalog: Catalog::default(),
            budget: Budget::new(cache_bytes),
            openings: Openings::default(),
            cache: Cache::new(cache_bytes),
            shard_bytes,
            loads: Semaphore::new(most_loads).into(),
            most_loads,
            spares: Mutex::default(),
            read_bytes: AtomicU64::default(),
            pass_rows: Histogram::new(exponential_buckets(1.0, 2.0, 11)),
            places: Places::new(limits.queries as usize),
            queue: Queue::new(threads).into(),
        })
    }

    pub fn cache_use(&self) -> CacheUse {
        self.cache.usage()
    }

    pub fn pass_rows(&self) -> Histogram {
        self.pass_rows.clone()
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
        let (job, answer) = Job::new(self.places.take(party)?, version, query);
        let class = job.tag.class;
        let (ticket, needs_worker) = self.queue.lock().unwrap().push(job.tag, job);
        let _waiting = Waiting { engine: self, class, ticket };
        if needs_worker {
            let engine = self.clone();
            tokio::task::spawn_blocking(move || engine.work(class));
        }
        answer.await.map_err(|_| Error::ScanFailed)?
    }

    /// Runs passes until none of this class is waiting.
    fn work(self: Arc<Self>, class: Class) {
        let mut ended = None;
        loop {
            let Some(batch) = self.queue.lock().unwrap().start_pass(class, ended) else { return };
            ended = Some(batch.jobs[0].tag.shape);
            // A panic fails the jobs of its pass, and must not take the worker with it.
            let _ = catch_unwind(AssertUnwindSafe(|| self.run(batch)));
        }
    }
}

/// Takes a job out of the queue if its reader hangs up before a pass has taken it.
struct Waiting<'a> {
    engine: &'a Engine,
    class: Class,
    ticket: Ticket,
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        // The job is dropped after the lock, since zeroing its query takes time.
        let _job = self.engine.queue.lock().unwrap().withdraw(self.class, self.ticket);
    }
}
