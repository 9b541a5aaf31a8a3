//! The queries that wait for a scan, and which of them share one.
//!
//! Nothing waits in order to be batched. A query that finds a worker free starts at once, alone.
//! Those that arrive while all workers are busy gather here. A worker that comes free takes the
//! oldest, and with it each later one over the same window that still fits, so that the data is read
//! once for all of them. The rest keep their order, so none is passed over for ever.

use std::{collections::VecDeque, sync::Arc};

use blindsum_core::Query;
use tokio::sync::oneshot;

use super::{
    error::{Error, Result},
    version::Version,
};

/// Past this many terms on a layer a scan is bound by arithmetic, and sharing it gains nothing.
const SHARED_TERMS: usize = 32;

pub struct Job {
    pub version: Arc<Version>,
    pub query: Arc<Query>,
    pub reply: oneshot::Sender<Result<Vec<u8>>>,
}

/// Jobs that share one scan.
pub struct Batch {
    pub jobs: Vec<Job>,
    /// The scan's share of the threads.
    pub threads: usize,
}

pub struct Queue {
    waiting: VecDeque<Job>,
    /// The queries in running scans.
    running: usize,
    most_queries: usize,
    workers: usize,
    /// The scan threads, which is also the most workers.
    threads: usize,
}

impl Job {
    /// Whether its reader has hung up.
    pub fn is_abandoned(&self) -> bool {
        self.reply.is_closed()
    }
}

impl Queue {
    pub fn new(most_queries: usize, threads: usize) -> Self {
        Self { waiting: VecDeque::new(), running: 0, most_queries, workers: 0, threads }
    }

    pub fn push(&mut self, job: Job) -> Result<()> {
        self.waiting.retain(|job| !job.is_abandoned());
        if self.waiting.len() + self.running >= self.most_queries {
            return Err(Error::QueueFull);
        }
        self.waiting.push_back(job);
        Ok(())
    }

    /// Counts one more worker if a thread is free, and says whether the caller must start it.
    pub fn add_worker(&mut self) -> bool {
        let has_room = self.workers < self.threads;
        if has_room {
            self.workers += 1;
        }
        has_room
    }

    /// The next batch for a worker that has just `finished` so many jobs. If there is none, the
    /// worker is no longer counted, and must end.
    pub fn next_batch(&mut self, finished: usize) -> Option<Batch> {
        self.running -= finished;
        let Some(oldest) = self.waiting.pop_front() else {
            self.workers -= 1;
            return None;
        };
        let jobs = self.take_with(oldest);
        self.running += jobs.len();
        Some(Batch { jobs, threads: self.threads / self.workers })
    }

    /// `first`, and the waiting jobs that can share its scan.
    fn take_with(&mut self, first: Job) -> Vec<Job> {
        let most_terms = SHARED_TERMS * first.query.rows.layers() as usize;
        let mut terms = first.query.rows.terms();
        let mut jobs = vec![first];
        for job in std::mem::take(&mut self.waiting) {
            let terms_with_job = terms + job.query.rows.terms();
            if can_share(&jobs[0].query, &job.query) && terms_with_job <= most_terms {
                terms = terms_with_job;
                jobs.push(job);
            } else {
                self.waiting.push_back(job);
            }
        }
        jobs
    }
}

/// Whether two queries read the same bytes, as the same symbols, in the same layers and groups.
fn can_share(one: &Query, other: &Query) -> bool {
    one.version == other.version && one.can_share_scan(other)
}
