//! Lets only a fixed number of scans compute at once, and has them take turns.
//!
//! A scan stops after each *slice*: a few terms over one tile of one slab, whose bounds follow from the
//! query's shape alone. Each scan has a clock, which advances by the time of its slices, multiplied by
//! the number of scans that its party has. If a waiting scan's clock is behind, the two change places.
//! So parties get equal time, however much each asks for. A new scan starts at the earliest clock.
//!
//! Where parties share a scan, the one with the most terms pays for its share of them.

use std::{
    cell::Cell,
    collections::HashMap,
    sync::{Condvar, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use crate::replica::sharing::Party;

/// How far a scan may get ahead of one that waits. Changing places costs their cached data.
const LEAD: Duration = Duration::from_millis(2);

/// A scan pays for at least this share of its time, or a crowd would leave a lone reader almost none.
const LEAST_SHARE: f32 = 0.25;

pub struct Turns {
    threads: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    scans: HashMap<u64, Entry>,
    next_id: u64,
}

struct Entry {
    party: Party,
    /// The share of the scan's time that is its party's.
    share: f32,
    clock: Duration,
    is_computing: bool,
}

/// The right to compute, until it is dropped.
pub struct Turn<'a> {
    turns: &'a Turns,
    id: u64,
    slice_started: Cell<Instant>,
}

impl Turns {
    pub fn new(threads: usize) -> Self {
        Self { threads, state: Mutex::default(), changed: Condvar::new() }
    }

    /// Blocks until this thread may compute for `party`.
    pub fn take(&self, party: Party) -> Turn<'_> {
        let mut state = self.state.lock().unwrap();
        let id = state.next_id;
        state.next_id += 1;
        let clock = state.scans.values().map(|scan| scan.clock).min().unwrap_or_default();
        state.scans.insert(id, Entry { party, share: 1.0, clock, is_computing: false });
        self.wait(state, id);
        Turn { turns: self, id, slice_started: Instant::now().into() }
    }

    /// Hands the free threads to the earliest clocks, and blocks until the scan `id` has one.
    fn wait(&self, mut state: MutexGuard<State>, id: u64) {
        self.hand_out(&mut state);
        drop(self.changed.wait_while(state, |state| !state.scans[&id].is_computing).unwrap());
    }

    fn hand_out(&self, state: &mut State) {
        let computing = state.scans.values().filter(|scan| scan.is_computing).count();
        for _ in computing..self.threads {
            let Some(next) = state.earliest_waiting() else { break };
            next.is_computing = true;
            self.changed.notify_all();
        }
    }
}

impl State {
    fn earliest_waiting(&mut self) -> Option<&mut Entry> {
        self.scans.values_mut().filter(|scan| !scan.is_computing).min_by_key(|scan| scan.clock)
    }

    fn entry(&mut self, id: u64) -> &mut Entry {
        self.scans.get_mut(&id).expect("it stays until its turn is dropped")
    }
}

impl Turn<'_> {
    /// From now on, `party` pays for this `share` of the scan's time.
    pub fn charge(&self, party: Party, share: f32) {
        let mut state = self.turns.state.lock().unwrap();
        let own = state.entry(self.id);
        own.party = party;
        own.share = share.max(LEAST_SHARE);
    }

    /// Ends a slice, and blocks while other scans catch up.
    pub fn pause(&self) {
        let mut state = self.turns.state.lock().unwrap();
        let party = state.entry(self.id).party;
        let siblings = state.scans.values().filter(|scan| scan.party == party).count() as u32;
        let own = state.entry(self.id);
        own.clock += self.slice_started.get().elapsed().mul_f32(own.share) * siblings;
        let clock = own.clock;
        if state.earliest_waiting().is_some_and(|waiting| waiting.clock + LEAD < clock) {
            state.entry(self.id).is_computing = false;
            self.turns.wait(state, self.id);
        }
        self.slice_started.set(Instant::now());
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut state = self.turns.state.lock().unwrap();
        state.scans.remove(&self.id);
        self.turns.hand_out(&mut state);
    }
}
