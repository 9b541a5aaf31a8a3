//! One pass over a version, on a thread that may block.
//!
//! It goes round its `route`, a *leg* of some stops at a time. A sum is the same in any order, so
//! between two legs it lets queries join, and answers those that have come all the way round. Slabs
//! that are not in the cache are loaded a few at a time, and added as they arrive.

use std::sync::Arc;

use blindsum_core::internal::Listing;
use futures_util::{StreamExt, stream};
use tokio::runtime::Handle;

use super::{
    Engine,
    error::Result,
    job::{Job, Tag},
    queue::Boarding,
    room::Room,
    route::{Leg, Route, placed},
    sums::Sums,
    version::{Part, Version},
};
use crate::replica::task;

/// The slabs that one pass loads at once.
const LOADS_AT_ONCE: usize = 3;

/// A leg has this many stops for each thread, divided by the number of queries, but at least one.
/// Each leg has a fixed cost, and a query that wants to join waits for its end.
const STOPS_IN_LEG: usize = 8;

struct Pass<'a> {
    engine: &'a Arc<Engine>,
    version: &'a Arc<Version>,
    route: Route<'a>,
    sums: Sums<'a>,
    /// In the order of the sums' queries.
    jobs: Vec<Job>,
    /// For each job, the stops that it has yet to pass.
    stops_left: Vec<usize>,
    threads: usize,
}

impl Engine {
    /// Answers the jobs of `batch`, and any that join them, until none is left.
    pub(super) fn run(self: &Arc<Self>, Boarding { jobs, threads }: Boarding<Job>) {
        let version = &jobs[0].version.clone();
        let route = Route::new(version, jobs.iter().map(|job| &*job.query), &self.cache);
        let stops_left = vec![route.stop_count(); jobs.len()];
        let sums = Sums::new(self, &jobs);
        let mut pass = Pass { engine: self, version, route, sums, jobs, stops_left, threads };
        if let Err(error) = pass.go_round() {
            pass.jobs.into_iter().for_each(|job| job.answer(Err(error.clone())));
        }
    }
}

impl Pass<'_> {
    fn go_round(&mut self) -> Result<()> {
        if !self.jobs[0].tag.shape.can_join {
            return self.go_round_once();
        }
        loop {
            self.admit();
            self.release();
            let Some(&nearest_end) = self.stops_left.iter().min() else { return Ok(()) };
            let for_each_thread = (STOPS_IN_LEG / self.jobs.len()).max(1);
            self.take_leg(nearest_end.min(for_each_thread * self.threads))?;
        }
    }

    /// For queries that start and end together.
    fn go_round_once(&mut self) -> Result<()> {
        while self.stops_left[0] > 0 && !self.jobs.iter().all(Job::is_abandoned) {
            self.take_leg(self.stops_left[0])?;
        }
        self.count_rows();
        let answers = self.sums.finish();
        self.jobs.drain(..).zip(answers).for_each(|(job, answer)| job.answer(Ok(answer)));
        Ok(())
    }

    /// Takes in the queries that wait for this pass.
    fn admit(&mut self) {
        let Tag { class, shape, .. } = self.jobs[0].tag;
        let staying = self.jobs.iter().zip(&self.stops_left).filter(|&(_, &left)| left > 0);
        let room = Room::new(shape, staying.map(|(job, _)| job.tag));
        let batch = self.engine.queue.lock().unwrap().join_pass(class, shape, room);
        self.threads = batch.threads;
        self.sums.join(&batch.jobs);
        self.jobs.extend(batch.jobs);
        self.stops_left.resize(self.jobs.len(), self.route.stop_count());
    }

    /// Answers the queries that have come round, and drops those whose readers have hung up.
    fn release(&mut self) {
        let members = self.jobs.iter().zip(&self.stops_left);
        let leaves: Vec<_> = members.map(|(job, &left)| left == 0 || job.is_abandoned()).collect();
        if !leaves.contains(&true) {
            return;
        }
        self.count_rows();
        let mut answers = self.sums.leave(&leaves).into_iter();
        let members =
            std::mem::take(&mut self.jobs).into_iter().zip(std::mem::take(&mut self.stops_left));
        for ((job, left), leaves) in members.zip(leaves) {
            if leaves {
                job.answer(Ok(answers.next().expect("each that leaves has one")));
            } else {
                self.jobs.push(job);
                self.stops_left.push(left);
            }
        }
    }

    /// Tells the metrics how many rows the pass has, once for each query that has come round.
    fn count_rows(&self) {
        let rows: usize = self.jobs.iter().map(|job| job.query.rows.count()).sum();
        for _ in self.stops_left.iter().filter(|&&left| left == 0) {
            self.engine.pass_rows.observe(rows as f64);
        }
    }

    /// Passes up to `most` stops.
    fn take_leg(&mut self, most: usize) -> Result<()> {
        let (leg, count) = self.route.advance(most, &self.engine.cache);
        self.stops_left.iter_mut().for_each(|left| *left -= count);
        match (leg, self.version.contents.listing()) {
            (Leg::Resident(offset, slabs), _) => {
                self.sums.add(&self.jobs, offset, &slabs, self.threads)
            }
            (Leg::Absent(offset, parts), _) => self.load_and_add(offset, parts)?,
            (Leg::Proofs, Listing::Buckets(buckets)) => self.sums.add_proofs(&self.jobs, buckets),
            (Leg::Proofs, Listing::Named(_)) => {}
        }
        Ok(())
    }

    /// Loads these parts of one stripe, and scans each as it arrives.
    fn load_and_add(&mut self, offset: u64, parts: Vec<Part>) -> Result<()> {
        let Self { engine, version, .. } = *self;
        let start_loading = |part| task::start(engine.clone().load(version.clone(), part));
        let mut loads = stream::iter(parts).map(start_loading).buffer_unordered(LOADS_AT_ONCE);
        while !self.jobs.iter().all(Job::is_abandoned) {
            self.sums.step_aside();
            let Some(finished) = Handle::current().block_on(loads.next()) else { break };
            let loaded = finished??;
            self.sums.add(
                &self.jobs,
                offset,
                &placed(loaded.first_file, &loaded.patched).collect(),
                1,
            );
            engine.recycle(loaded);
        }
        Ok(())
    }
}
