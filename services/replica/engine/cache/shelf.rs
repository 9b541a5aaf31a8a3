//! The parts that the cache holds, in the order in which they give way, and the memory that they take.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Instant,
};

use blindsum_core::Digest;

use crate::replica::engine::{patched::Patched, tenure::Tenure};

#[derive(Default)]
pub struct Shelf {
    entries: HashMap<Digest, Entry>,
    /// The keys of what only replaced versions need, and of the rest, from the first to give way.
    replaced: BTreeSet<(Standing, Digest)>,
    current: BTreeSet<(Standing, Digest)>,
    /// For each base, how many entries share it.
    sharers: HashMap<usize, usize>,
    /// The memory of all entries, with each base counted once.
    bytes: u64,
}

pub struct Entry {
    pub patched: Patched,
    pub claim: Claim,
}

#[derive(Clone)]
pub struct Claim {
    pub standing: Standing,
    /// The dataset, if only its replaced versions are known to need the part.
    pub replaced_in: Option<Arc<str>>,
}

/// From the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// It holds the tick of its loading, since what matters most is loaded first.
    Preloaded(Reverse<u64>),
    Used {
        tick: u64,
        at: Instant,
    },
}

impl Claim {
    /// That of the version which has this `tenure`.
    pub fn new(standing: Standing, tenure: &Tenure) -> Self {
        Self { standing, replaced_in: (!tenure.is_current()).then(|| tenure.dataset.clone()) }
    }
}

impl Shelf {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn get(&self, key: Digest) -> Option<&Entry> {
        self.entries.get(&key)
    }

    pub fn replaced(&self) -> impl DoubleEndedIterator<Item = (Standing, Digest)> {
        self.replaced.iter().copied()
    }

    pub fn current(&self) -> impl Iterator<Item = (Standing, Digest)> {
        self.current.iter().copied()
    }

    /// Adds a part that is not here.
    pub fn insert(&mut self, key: Digest, entry: Entry) {
        let sharers = self.sharers.entry(entry.patched.base_id()).or_default();
        *sharers += 1;
        if *sharers == 1 {
            self.bytes += entry.patched.base_memory();
        }
        self.bytes += entry.patched.own_memory();
        self.order_of(&entry.claim).insert((entry.claim.standing, key));
        self.entries.insert(key, entry);
    }

    pub fn remove(&mut self, key: Digest) -> Entry {
        let entry = self.entries.remove(&key).expect("a victim is a kept part");
        self.order_of(&entry.claim).remove(&(entry.claim.standing, key));
        self.bytes -= entry.patched.own_memory();
        let base = entry.patched.base_id();
        match self.sharers.remove(&base).expect("it was counted") {
            1 => self.bytes -= entry.patched.base_memory(),
            sharers => _ = self.sharers.insert(base, sharers - 1),
        }
        entry
    }

    /// Changes the claim of a part, if it is here.
    pub fn set_claim(&mut self, key: Digest, claim: Claim) {
        let Some(entry) = self.entries.get_mut(&key) else { return };
        let former = std::mem::replace(&mut entry.claim, claim.clone());
        self.order_of(&former).remove(&(former.standing, key));
        self.order_of(&claim).insert((claim.standing, key));
    }

    /// The first of `candidates` that must go for `newcomer` to fit in `budget`, if they are enough.
    /// A base is freed only with the last that shares it.
    pub fn victims(
        &self,
        newcomer: &Patched,
        budget: u64,
        mut candidates: impl Iterator<Item = Digest>,
    ) -> Option<Vec<Digest>> {
        let sharers_now = |base| self.sharers.get(&base).copied().unwrap_or(0);
        let own_base = newcomer.base_id();
        let mut sharers = HashMap::from([(own_base, sharers_now(own_base) + 1)]);
        let mut total = self.bytes + newcomer.own_memory();
        if sharers_now(own_base) == 0 {
            total += newcomer.base_memory();
        }
        let mut victims = Vec::new();
        while total > budget {
            let key = candidates.next()?;
            let victim = &self.entries[&key].patched;
            let left = sharers.entry(victim.base_id()).or_insert(sharers_now(victim.base_id()));
            *left -= 1;
            if *left == 0 {
                total -= victim.base_memory();
            }
            total -= victim.own_memory();
            victims.push(key);
        }
        Some(victims)
    }

    fn order_of(&mut self, claim: &Claim) -> &mut BTreeSet<(Standing, Digest)> {
        if claim.replaced_in.is_some() { &mut self.replaced } else { &mut self.current }
    }
}
