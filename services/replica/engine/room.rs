//! How many more terms a pass can take, in all and from each party.

use std::collections::HashMap;

use super::job::{Shape, Tag};
use crate::replica::sharing::Party;

/// Past this many terms on a layer, a pass is bound by arithmetic, and sharing it gains nothing.
const SHARED_TERMS: usize = 32;

/// Plain rows in `gf2` gain up to this many, since their kernel does eight at once.
const CROWD_TERMS: usize = 1024;

pub struct Room {
    most: usize,
    taken: usize,
    by_party: HashMap<Party, usize>,
}

impl Room {
    /// The room in a pass of `shape` that has these `members`.
    pub fn new(shape: Shape, members: impl IntoIterator<Item = Tag>) -> Self {
        let on_layer = if shape.can_join { CROWD_TERMS } else { SHARED_TERMS };
        let mut room =
            Self { most: on_layer * shape.layers as usize, taken: 0, by_party: HashMap::new() };
        members.into_iter().for_each(|job| room.add(job));
        room
    }

    /// Whether the pass has room for `job`. An empty one has room for any.
    pub fn fits(&self, job: Tag) -> bool {
        self.taken == 0 || self.taken + job.terms <= self.most
    }

    /// Gives `job` its room, unless its party has three quarters of it and so must leave the rest to others.
    pub fn take_for(&mut self, job: Tag) -> bool {
        let own = self.by_party.get(&job.party).copied().unwrap_or(0);
        let is_fair = own == 0 || own + job.terms <= self.most - self.most / 4;
        if is_fair {
            self.add(job);
        }
        is_fair
    }

    fn add(&mut self, job: Tag) {
        self.taken += job.terms;
        *self.by_party.entry(job.party).or_default() += job.terms;
    }

    /// The party with the most terms, and its share of all.
    pub fn heaviest(&self) -> (Party, f32) {
        let heaviest = self.by_party.iter().max_by_key(|&(_, terms)| terms);
        let share = |terms: usize| terms.max(1) as f32 / self.taken.max(1) as f32;
        heaviest.map_or((Party::default(), 1.0), |(&party, &terms)| (party, share(terms)))
    }
}
