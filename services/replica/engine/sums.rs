//! The sums of one pass, with the turns and the memory that adding to them takes.
//!
//! A query's answer is counted when it arrives. All other sums only make a pass faster: those of further
//! threads, and the kernel's seats. They are counted here, and done without where the buffers lack room.
//! Both the time and the memory are charged to the party that has the most terms in the pass.

use std::thread;

use blindsum_core::{Scan, internal::records::Buckets};

use super::{Engine, job::Job, room::Room, route::Slabs, turns::Turn};
use crate::replica::sharing::{Lease, Party};

/// Splitting a scan over threads costs a copy of the answers each, so each must have this many
/// times their size to read.
const WORTH_A_THREAD: u64 = 32;

/// A split scan spends about three times as long on each byte, so fewer are worth a thread.
const WORTH_A_SPLIT_THREAD: u64 = 12;

/// Smaller answers count as this large, since waking a thread has a cost too.
const LEAST_ANSWER_BYTES: u64 = 1 << 16;

pub struct Sums<'a> {
    engine: &'a Engine,
    /// The first is this thread's own. Each other is for a thread that has helped with these queries.
    scans: Vec<Scan>,
    /// It is kept from one leg to the next, so that the pass's clock runs on.
    turn: Option<Turn<'a>>,
    lease: Option<Lease>,
}

impl<'a> Sums<'a> {
    pub fn new(engine: &'a Engine, jobs: &[Job]) -> Self {
        Self { engine, scans: vec![new_scan(engine, jobs)], turn: None, lease: None }
    }

    pub fn join(&mut self, jobs: &[Job]) {
        if !jobs.is_empty() {
            self.merged().join(jobs.iter().map(|job| job.query.clone()).collect());
        }
    }

    /// The answers of the queries for which `leaves` has `true`.
    pub fn leave(&mut self, leaves: &[bool]) -> Vec<Vec<u8>> {
        self.merged().leave(leaves)
    }

    /// The answers of all queries. Nothing can be added afterwards.
    pub fn finish(&mut self) -> Vec<Vec<u8>> {
        self.merged();
        self.scans.pop().map(Scan::finish).unwrap_or_default()
    }

    /// The one scan that has what every thread has added.
    fn merged(&mut self) -> &mut Scan {
        for other in self.scans.split_off(1) {
            self.scans[0].merge(other);
        }
        &mut self.scans[0]
    }

    /// Gives up the thread, before a wait.
    pub fn step_aside(&mut self) {
        self.turn = None;
    }

    /// Splits `slabs` among as many threads as they are worth, and adds each share to its sums.
    pub fn add(&mut self, jobs: &[Job], offset: u64, slabs: &Slabs, most_threads: usize) {
        let (party, share) = heaviest(jobs);
        let threads = self.reserve(jobs, party, threads_worth(jobs, slabs).clamp(1, most_threads));
        let slabs: Vec<_> = slabs.iter().map(|(first, slab)| (*first, slab.as_ref())).collect();
        let add_under = |turn: &Turn, (slabs, scan): (_, &mut Scan)| {
            turn.charge(party, share);
            let between_slices = || {
                turn.pause();
                jobs.iter().all(Job::is_abandoned)
            };
            scan.add(offset, slabs, &between_slices);
        };
        let turns = &self.engine.turns;
        let mut shares = slabs.chunks(slabs.len().div_ceil(threads)).zip(&mut self.scans);
        let own = shares.next().expect("there is a slab");
        thread::scope(|scope| {
            for other in shares {
                scope.spawn(|| add_under(&turns.take(party), other));
            }
            add_under(self.turn.get_or_insert_with(|| turns.take(party)), own);
            // The others may be waiting for this very turn.
            self.turn.take_if(|_| threads > 1);
        });
    }

    pub fn add_proofs(&mut self, jobs: &[Job], buckets: &Buckets) {
        let (party, share) = heaviest(jobs);
        self.merged();
        let turn = self.turn.get_or_insert_with(|| self.engine.turns.take(party));
        turn.charge(party, share);
        self.scans[0].add_proofs(buckets, &|| turn.pause());
    }

    /// Counts the sums of up to `threads` against the buffers, and gives the threads that have some.
    fn reserve(&mut self, jobs: &[Job], party: Party, threads: usize) -> usize {
        let answer_bytes: u64 = jobs.iter().map(|job| job.query.answer_bytes()).sum();
        let seat_bytes = self.scans[0].seat_bytes() as u64;
        let copies = threads.max(self.scans.len()) as u64 - 1;
        self.lease = None;
        let lease = self.lease.insert(self.engine.buffers.lease(party));
        let has_seats = lease.grow(seat_bytes);
        let has_copies = has_seats && lease.grow(copies * (answer_bytes + seat_bytes));
        if !has_copies {
            self.merged().allow_seats(has_seats);
            return 1;
        }
        self.scans[0].allow_seats(true);
        while self.scans.len() < threads {
            self.scans.push(new_scan(self.engine, jobs));
        }
        threads
    }
}

fn heaviest(jobs: &[Job]) -> (Party, f32) {
    Room::new(jobs[0].tag.shape, jobs.iter().map(|job| job.tag)).heaviest()
}

fn new_scan(engine: &Engine, jobs: &[Job]) -> Scan {
    Scan::new(engine.kernel, jobs.iter().map(|job| job.query.clone()).collect())
}

fn threads_worth(jobs: &[Job], slabs: &Slabs) -> usize {
    let data_bytes: u64 = slabs.iter().map(|(_, slab)| slab.memory() as u64).sum();
    let answer_bytes: u64 = jobs.iter().map(|job| job.query.answer_bytes()).sum();
    let is_split = jobs[0].query.split.is_some();
    let worth = if is_split { WORTH_A_SPLIT_THREAD } else { WORTH_A_THREAD };
    (data_bytes / answer_bytes.max(LEAST_ANSWER_BYTES) / worth) as usize
}
