//! Answers queries: queues them, lets those over one window share a scan, and feeds the scans from
//! memory and from the store.

mod cache;
mod load;
mod run;
mod version;

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use blindsum_core::{Digest, Kernel, Query, Slab, protocol::Limits};
use cache::Cache;
pub use cache::CacheUse;
use moka::policy::EvictionPolicy;
use tokio::sync::{Semaphore, oneshot};
pub use version::Version;

use super::{Error, Result, store::Store};

/// The memory for manifests and indexes, besides the cache. It fits one of the largest.
const VERSION_BYTES: u64 = 640 << 20;

/// Past this many terms on a layer a scan is bound by arithmetic, and sharing it gains nothing.
const SHARED_TERMS: usize = 32;

pub struct Engine {
    store: Store,
    kernel: Kernel,
    threads: rayon::ThreadPool,
    versions: moka::future::Cache<Digest, Arc<Version>>,
    cache: Cache,
    /// One permit for each slab that may be outside the cache at once.
    loads: Arc<Semaphore>,
    spares: Mutex<Vec<Slab>>,
    queue: Mutex<Queue>,
    most_queries: usize,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Job>,
    /// The queries in running scans.
    running: usize,
    workers: usize,
}

struct Job {
    version: Arc<Version>,
    query: Arc<Query>,
    reply: oneshot::Sender<Result<Vec<u8>>>,
}

impl Engine {
    pub fn new(
        store: Store,
        kernel: Kernel,
        cache_bytes: u64,
        limits: &Limits,
    ) -> Result<Arc<Self>> {
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(limits.scans as usize)
            .thread_name(|n| format!("scan-{n}"))
            // The job's sender is dropped, which fails its requests and no others.
            .panic_handler(|_| {})
            .build()
            .map_err(Error::internal)?;
        let versions = moka::future::Cache::builder()
            .max_capacity(VERSION_BYTES)
            .weigher(|_, version: &Arc<Version>| version.inventory.memory().max(4 << 20) as u32)
            .eviction_policy(EvictionPolicy::lru())
            .time_to_idle(std::time::Duration::from_secs(600))
            .build();
        Ok(Arc::new(Self {
            store,
            kernel,
            threads,
            versions,
            cache: Cache::new(cache_bytes),
            loads: Semaphore::new(limits.scans as usize + 1).into(),
            spares: Mutex::default(),
            queue: Mutex::default(),
            most_queries: limits.queries as usize,
        }))
    }

    pub fn cache_use(&self) -> CacheUse {
        self.cache.usage()
    }

    /// The slabs of `version` that are in memory, for a benchmark to read as well.
    #[cfg(feature = "bench")]
    pub fn resident(&self, version: &Version) -> Vec<Arc<Slab>> {
        let stripes = 0..version.manifest().longest().div_ceil(version.stripe_bytes) as usize;
        let parts = stripes.flat_map(|stripe| version.parts(stripe));
        parts.filter_map(|part| self.cache.get(part.key)).collect()
    }

    /// A version that `dataset` has now, loaded on first use.
    pub async fn version(&self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        self.store.find_version(dataset, id).await?;
        self.load_version(dataset, id).await
    }

    /// The same for a reader, which also keeps prune away from the version.
    pub async fn version_to_read(&self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        if self.store.find_version(dataset, id).await? {
            let (store, name) = (self.store.clone(), dataset.to_owned());
            let marking = tokio::spawn(async move { store.mark_read(&name, id).await });
            // A busy writer or a full disk must not stop answers.
            let _ = tokio::time::timeout(std::time::Duration::from_millis(250), marking).await;
        }
        self.load_version(dataset, id).await
    }

    async fn load_version(&self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        let load = async {
            let inventory = self.store.inventory(dataset, id).await?;
            Ok::<_, Error>(Arc::new(Version::new(inventory, self.cache.slab_bytes())))
        };
        Ok(self.versions.try_get_with(id, Box::pin(load)).await?)
    }

    /// Answers a query that has passed [`Query::check`]. Dropping the future abandons the work.
    pub async fn answer(
        self: &Arc<Self>,
        version: Arc<Version>,
        query: Arc<Query>,
    ) -> Result<Vec<u8>> {
        let (reply, answer) = oneshot::channel();
        {
            let mut queue = self.queue.lock().unwrap();
            queue.waiting.retain(|job| !job.reply.is_closed());
            if queue.waiting.len() + queue.running >= self.most_queries {
                return Err(Error::busy("queries waiting"));
            }
            queue.waiting.push_back(Job { version, query, reply });
            if queue.workers < self.threads.current_num_threads() {
                queue.workers += 1;
                tokio::spawn(self.clone().work());
            }
        }
        answer.await.map_err(|_| Error::internal("the scan failed; report this as a bug"))?
    }

    /// Runs scans until none is waiting. A lone query starts at once; those that arrive while all
    /// workers are busy find each other in the queue.
    async fn work(self: Arc<Self>) {
        let mut finished = 0;
        loop {
            let (jobs, threads) = {
                let mut queue = self.queue.lock().unwrap();
                let jobs = queue.next_batch();
                queue.running = queue.running + jobs.len() - finished;
                if jobs.is_empty() {
                    queue.workers -= 1;
                    return;
                }
                (jobs, self.threads.current_num_threads() / queue.workers)
            };
            finished = jobs.len();
            // In a task of its own, so that a panic cannot take the worker with it.
            let _ = tokio::spawn(self.clone().run(jobs, threads)).await;
        }
    }
}

impl Queue {
    /// The oldest job, and those that can share its scan.
    fn next_batch(&mut self) -> Vec<Job> {
        let shape = |q: &Query| (q.version, q.rows.field(), q.window, q.rows.layers());
        let Some(first) = self.waiting.pop_front() else { return Vec::new() };
        let wanted = shape(&first.query);
        let room = SHARED_TERMS * first.query.rows.layers() as usize;
        let (mut terms, mut batch) = (first.query.rows.terms(), vec![first]);
        for job in std::mem::take(&mut self.waiting) {
            if shape(&job.query) == wanted && terms + job.query.rows.terms() <= room {
                terms += job.query.rows.terms();
                batch.push(job);
            } else {
                self.waiting.push_back(job);
            }
        }
        batch
    }
}
