//! One query in the engine, from its arrival until it is answered or its reader hangs up.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use blindsum_core::{
    Digest, Field, Query, Window,
    internal::{Dimensions, Shard, Split},
};
use tokio::sync::oneshot;

use super::{
    error::{Error, Result},
    version::Version,
};
use crate::replica::sharing::Party;

/// All queries with less work than this are in one class.
const LEAST_WORK_BYTES: u64 = 1 << 20;

pub struct Job {
    pub tag: Tag,
    pub version: Arc<Version>,
    pub query: Arc<Query>,
    reply: oneshot::Sender<Result<Vec<u8>>>,
    place: Place,
}

/// All that the queue knows of a query. Nothing in it depends on a coefficient.
#[derive(Clone, Copy)]
pub struct Tag {
    pub party: Party,
    pub class: Class,
    pub shape: Shape,
    pub terms: usize,
}

/// Queries whose work is within a factor of four.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class(u32);

/// Queries that read the same bytes, as the same symbols, in the same layers and groups.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    version: Digest,
    field: Field,
    window: Window,
    shard: Option<Shard>,
    split: Option<Split>,
    pub layers: u32,
    /// Whether they can join a pass that is under way.
    pub can_join: bool,
}

impl Tag {
    pub fn new(party: Party, dimensions: &Dimensions, query: &Query) -> Self {
        let Query { rows, window, split, shard, .. } = query;
        let layer = window.layer_length(rows.layers());
        let term_work = dimensions.term_work(rows.files(), layer, split.is_some());
        let work = term_work.saturating_mul(rows.terms() as u64);
        let class = Class(work.max(LEAST_WORK_BYTES).ilog2() / 2);
        let shape = Shape {
            version: query.version,
            field: rows.field(),
            window: *window,
            shard: *shard,
            split: *split,
            layers: rows.layers(),
            can_join: query.can_join(),
        };
        Self { party, class, shape, terms: rows.terms() }
    }
}

impl Job {
    /// A job, and where its answer will come.
    pub fn new(
        place: Place,
        version: Arc<Version>,
        query: Arc<Query>,
    ) -> (Self, oneshot::Receiver<Result<Vec<u8>>>) {
        let tag = Tag::new(place.party, version.dimensions(), &query);
        let (reply, answer) = oneshot::channel();
        (Self { tag, version, query, reply, place }, answer)
    }

    /// Whether its reader has hung up.
    pub fn is_abandoned(&self) -> bool {
        self.reply.is_closed()
    }

    /// Its place is given up first, so that a reader who asks again at once finds it free.
    pub fn answer(self, outcome: Result<Vec<u8>>) {
        drop(self.place);
        let _ = self.reply.send(outcome);
    }
}

/// Counts the queries that wait or run, against the replica's limit.
pub struct Places {
    most: usize,
    taken: Mutex<Taken>,
}

#[derive(Default)]
struct Taken {
    all: usize,
    /// Only the parties that have some.
    by_party: HashMap<Party, usize>,
}

/// One of the places, until it is dropped.
pub struct Place {
    places: Arc<Places>,
    party: Party,
}

impl Places {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { most, taken: Mutex::default() })
    }

    /// One party leaves a quarter of the places to the others.
    pub fn take(self: &Arc<Self>, party: Party) -> Result<Place> {
        let mut taken = self.taken.lock().unwrap();
        let own = taken.by_party.get(&party).copied().unwrap_or(0);
        if taken.all >= self.most || own >= self.most - self.most / 4 {
            return Err(Error::QueueFull);
        }
        taken.all += 1;
        taken.by_party.insert(party, own + 1);
        Ok(Place { places: self.clone(), party })
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut taken = self.places.taken.lock().unwrap();
        taken.all -= 1;
        let own = taken.by_party.remove(&self.party).unwrap_or(1) - 1;
        if own > 0 {
            taken.by_party.insert(self.party, own);
        }
    }
}
