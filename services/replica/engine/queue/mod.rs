//! The queries that wait for a pass, which of them goes next, and which share one.
//!
//! Queries are sorted into *classes* by the work that they ask for, each class four times the last.
//! Every class has workers of its own, so a small query never waits for a large one to end: the two
//! run side by side, and take turns on the threads.
//!
//! Nothing waits in order to be batched. A query that finds a worker free starts at once, alone.
//! Those that arrive while all workers of their class are busy gather here, in *rounds*: a party has
//! one query in each, so parties are served in turn. A worker that comes free takes the first query of
//! the earliest round, and with it each other one of the same *shape* that still fits, so that the
//! data is read once for all of them.
//!
//! A pass of plain rows in `gf2` also takes in queries as it goes. It stops doing so while another
//! shape in its class has no pass, so that it comes to an end and frees its worker. Who gets in
//! depends only on shapes, parties and the order of arrival.

use std::collections::{BTreeMap, HashMap};

use super::{
    job::{Class, Shape, Tag},
    room::Room,
};
use crate::replica::sharing::Party;

/// A place in the order of a class: the round, and then the order of arrival.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64, u64);

/// Jobs that start or join a pass.
pub struct Boarding<J> {
    pub jobs: Vec<J>,
    /// The pass's share of the threads.
    pub threads: usize,
}

/// It goes by the tags of its jobs, and never looks into one.
pub struct Queue<J> {
    lanes: HashMap<Class, Lane<J>>,
    /// The scan threads, which is also the most workers of a class.
    threads: usize,
    arrivals: u64,
}

/// The workers and the waiting jobs of one class.
struct Lane<J> {
    workers: usize,
    /// That of the last job to start.
    round: u64,
    /// The shape of each waiting job.
    order: BTreeMap<Ticket, Shape>,
    /// Only the shapes that have waiting jobs.
    waiting: HashMap<Shape, BTreeMap<Ticket, (Tag, J)>>,
    /// The shape of each pass that is under way.
    passes: Vec<Shape>,
    /// For each party that has waiting jobs, their number and the last round that it was given.
    parties: HashMap<Party, (usize, u64)>,
}

impl<J> Queue<J> {
    pub fn new(threads: usize) -> Self {
        Self { lanes: HashMap::new(), threads, arrivals: 0 }
    }

    /// Adds a job, and says whether the caller must start one more worker for its class.
    pub fn push(&mut self, tag: Tag, job: J) -> (Ticket, bool) {
        let lane = self.lanes.entry(tag.class).or_insert_with(Lane::new);
        let (count, round) = lane.parties.entry(tag.party).or_default();
        *count += 1;
        *round = lane.round.max(*round) + 1;
        self.arrivals += 1;
        let ticket = Ticket(*round, self.arrivals);
        lane.order.insert(ticket, tag.shape);
        lane.waiting.entry(tag.shape).or_default().insert(ticket, (tag, job));

        let has_room = lane.workers < self.threads;
        lane.workers += usize::from(has_room);
        (ticket, has_room)
    }

    /// Takes out a job whose reader has hung up, if it is still waiting.
    pub fn withdraw(&mut self, class: Class, ticket: Ticket) -> Option<J> {
        self.lanes.get_mut(&class)?.remove(ticket)
    }

    /// The jobs of the next pass for a worker of `class`, whose last pass had the shape `ended`. If
    /// there are none, the worker is no longer counted, and must end.
    pub fn start_pass(&mut self, class: Class, ended: Option<Shape>) -> Option<Boarding<J>> {
        let lane = self.lanes.get_mut(&class).expect("it has this worker");
        if let Some(place) = lane.passes.iter().position(|&shape| Some(shape) == ended) {
            lane.passes.swap_remove(place);
        }
        let Some((_, &shape)) = lane.order.first_key_value() else {
            lane.workers -= 1;
            return None;
        };
        lane.passes.push(shape);
        let jobs = lane.take(shape, Room::new(shape, []));
        Some(Boarding { jobs, threads: self.share_of_threads() })
    }

    /// The jobs that may now join a pass of `class`, which has this `room`.
    pub fn join_pass(&mut self, class: Class, shape: Shape, room: Room) -> Boarding<J> {
        let lane = self.lanes.get_mut(&class).expect("it has this worker");
        let must_end = lane.waiting.keys().any(|other| !lane.is_served(other));
        let jobs = if must_end { Vec::new() } else { lane.take(shape, room) };
        Boarding { jobs, threads: self.share_of_threads() }
    }

    fn share_of_threads(&self) -> usize {
        let workers: usize = self.lanes.values().map(|lane| lane.workers).sum();
        (self.threads / workers).max(1)
    }
}

impl<J> Lane<J> {
    fn new() -> Self {
        Self {
            workers: 0,
            round: 0,
            order: BTreeMap::new(),
            waiting: HashMap::new(),
            passes: Vec::new(),
            parties: HashMap::new(),
        }
    }

    /// Whether waiting jobs of `shape` have a pass to join.
    fn is_served(&self, shape: &Shape) -> bool {
        shape.can_join && self.passes.contains(shape)
    }

    /// The waiting jobs of `shape`, in their order, for as long as there is `room`.
    fn take(&mut self, shape: Shape, mut room: Room) -> Vec<J> {
        let mut tickets = Vec::new();
        for (&ticket, &(tag, _)) in self.waiting.get(&shape).into_iter().flatten() {
            // Smaller jobs must not go on passing one that does not fit.
            if !room.fits(tag) {
                break;
            }
            if room.take_for(tag) {
                tickets.push(ticket);
            }
        }
        // Later rounds came along early, and must not count as the present one.
        if let Some(Ticket(round, _)) = tickets.first() {
            self.round = self.round.max(*round);
        }
        tickets.into_iter().filter_map(|ticket| self.remove(ticket)).collect()
    }

    fn remove(&mut self, ticket: Ticket) -> Option<J> {
        let shape = self.order.remove(&ticket)?;
        let alike = self.waiting.get_mut(&shape)?;
        let (tag, job) = alike.remove(&ticket)?;
        if alike.is_empty() {
            self.waiting.remove(&shape);
        }
        let (count, _) = self.parties.get_mut(&tag.party)?;
        *count -= 1;
        if *count == 0 {
            self.parties.remove(&tag.party);
        }
        Some(job)
    }
}

#[cfg(test)]
mod tests;
