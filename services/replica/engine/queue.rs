//! The queries that wait for a scan, which of them goes next, and which share one.
//!
//! Queries are sorted into *classes* by the work that they ask for, each class four times the last.
//! Every class has workers of its own, so a small query never waits for a large one to end: the two
//! run side by side, and take turns on the threads.
//!
//! Nothing waits in order to be batched. A query that finds a worker free starts at once, alone.
//! Those that arrive while all workers of their class are busy gather here, in *rounds*: a party has
//! one query in each, so parties are served in turn. A worker that comes free takes the first query of
//! the earliest round, and with it each other one over the same window that still fits, so that the
//! data is read once for all of them.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::Query;
use tokio::sync::oneshot;

use super::{
    error::{Error, Result},
    version::Version,
};
use crate::replica::sharing::Party;

/// Past this many terms on a layer a scan is bound by arithmetic, and sharing it gains nothing.
const SHARED_TERMS: usize = 32;

/// All queries with less work than this are in one class.
const LEAST_WORK_BYTES: u64 = 1 << 20;

pub struct Job {
    pub party: Party,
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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class(u32);

struct Waiting {
    job: Job,
    class: Class,
    round: u64,
}

#[derive(Default)]
struct Lane {
    workers: usize,
    /// That of the last query to start.
    round: u64,
}

pub struct Queue {
    /// In the order of their arrival.
    waiting: Vec<Waiting>,
    /// The party of each query in a running scan.
    running: Vec<Party>,
    lanes: HashMap<Class, Lane>,
    most_queries: usize,
    /// The scan threads, which is also the most workers of a class.
    threads: usize,
}

impl Job {
    /// Whether its reader has hung up.
    pub fn is_abandoned(&self) -> bool {
        self.reply.is_closed()
    }

    fn class(&self) -> Class {
        let Query { rows, window, split, .. } = &*self.query;
        let layer = window.layer_length(rows.layers());
        let term_work = self.version.dimensions().term_work(rows.files(), layer, split.is_some());
        let work = term_work.saturating_mul(rows.terms() as u64);
        Class(work.max(LEAST_WORK_BYTES).ilog2() / 2)
    }
}

impl Queue {
    pub fn new(most_queries: usize, threads: usize) -> Self {
        Self {
            waiting: Vec::new(),
            running: Vec::new(),
            lanes: HashMap::new(),
            most_queries,
            threads,
        }
    }

    /// Adds a job. If its class has room for one more worker, the caller must start it.
    pub fn push(&mut self, job: Job) -> Result<Option<Class>> {
        self.waiting.retain(|waiting| !waiting.job.is_abandoned());
        self.check_room(job.party)?;
        let class = job.class();
        let lane = self.lanes.entry(class).or_default();
        let own = self
            .waiting
            .iter()
            .filter(|other| other.class == class && other.job.party == job.party);
        let round = own.map(|other| other.round).fold(lane.round, u64::max) + 1;
        self.waiting.push(Waiting { job, class, round });

        let has_room = lane.workers < self.threads;
        lane.workers += usize::from(has_room);
        Ok(has_room.then_some(class))
    }

    /// One party leaves a quarter of the places to the others.
    fn check_room(&self, party: Party) -> Result<()> {
        let parties = self.waiting.iter().map(|waiting| &waiting.job.party).chain(&self.running);
        let own = parties.filter(|&&other| other == party).count();
        let all = self.waiting.len() + self.running.len();
        if all >= self.most_queries || own >= self.most_queries - self.most_queries / 4 {
            return Err(Error::QueueFull);
        }
        Ok(())
    }

    /// The next batch for a worker of `class`, which has just `finished` jobs for these parties. If
    /// there is none, the worker is no longer counted, and must end.
    pub fn next_batch(&mut self, class: Class, finished: &[Party]) -> Option<Batch> {
        for party in finished {
            let place = self.running.iter().position(|running| running == party);
            self.running.swap_remove(place.expect("it was counted when it started"));
        }
        let lane = self.lanes.get_mut(&class).expect("it has this worker");
        let places = (0..self.waiting.len()).filter(|&place| self.waiting[place].class == class);
        let Some(next) = places.min_by_key(|&place| self.waiting[place].round) else {
            lane.workers -= 1;
            return None;
        };
        let first = self.waiting.remove(next);
        lane.round = lane.round.max(first.round);
        let jobs = self.take_with(first.job);
        self.running.extend(jobs.iter().map(|job| job.party));
        let workers: usize = self.lanes.values().map(|lane| lane.workers).sum();
        Some(Batch { jobs, threads: (self.threads / workers).max(1) })
    }

    /// `first`, and the waiting jobs that can share its scan.
    fn take_with(&mut self, first: Job) -> Vec<Job> {
        let most_terms = SHARED_TERMS * first.query.rows.layers() as usize;
        let mut terms = first.query.rows.terms();
        let mut jobs = vec![first];
        for other in std::mem::take(&mut self.waiting) {
            let terms_with_other = terms + other.job.query.rows.terms();
            if can_share(&jobs[0].query, &other.job.query) && terms_with_other <= most_terms {
                terms = terms_with_other;
                jobs.push(other.job);
            } else {
                self.waiting.push(other);
            }
        }
        jobs
    }
}

/// Whether two queries read the same bytes, as the same symbols, in the same layers and groups.
fn can_share(one: &Query, other: &Query) -> bool {
    one.version == other.version && one.can_share_scan(other)
}
