//! Keeps parts in memory up to a budget, in a way that a scan larger than the budget cannot flush.
//!
//! Such a scan comes back to each part only after using all the others, so evicting the least
//! recently used would evict every part just before it is needed. Here a newcomer replaces only
//! parts that have lain unused since it was last wanted itself. A cyclic scan then keeps what it
//! has, and a move to other data takes over on its second pass.
//!
//! Time is a count of uses, the tick. Kept parts are ordered by the tick of their last use, and a
//! part that was refused leaves the tick of its refusal behind. When a part is offered:
//!
//! 1. Walk the kept parts from the least recently used, until enough are passed to make room.
//! 2. Each must give way: its last use is before the newcomer's last refusal, or it is stale.
//! 3. If all do, evict them and keep the newcomer. If not, evict none, and note the refusal.
//!
//! A part that was preloaded gives way to any newcomer until a scan has used it. Parts that only
//! replaced versions need are walked first. They give way to any part of a current version, and take
//! the place of none that is in use. Preloading evicts only them.

mod shelf;
#[cfg(test)]
mod tests;

use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
    sync::Mutex,
    time::{Duration, Instant},
};

use blindsum_core::Digest;
use shelf::{Claim, Entry, Shelf, Standing};

use super::{patched::Patched, tenure::Tenure};

/// A part that has lain unused for this long gives way to any newcomer.
const STALE: Duration = Duration::from_secs(60);

/// The most refusals that are remembered.
const REFUSALS: usize = 1 << 16;

pub struct Cache(Mutex<State>);

#[derive(Clone, Copy, Default)]
pub struct CacheUse {
    pub budget: u64,
    pub bytes: u64,
    /// Parts that scans found in memory.
    pub hits: u64,
    /// Parts that scans had to load.
    pub misses: u64,
    /// Parts that were kept before any scan wanted them.
    pub preloads: u64,
}

#[derive(Default)]
struct State {
    /// All but its bytes, which the shelf counts.
    usage: CacheUse,
    tick: u64,
    shelf: Shelf,
    /// When each part that was refused was last offered.
    refused: HashMap<Digest, u64>,
}

/// Freeing memory takes time, so what is evicted is dropped after the lock has been released.
type Evicted = Vec<Entry>;

impl Cache {
    pub fn new(budget: u64) -> Self {
        let usage = CacheUse { budget, ..CacheUse::default() };
        Self(Mutex::new(State { usage, ..State::default() }))
    }

    pub fn usage(&self) -> CacheUse {
        let state = self.0.lock().unwrap();
        CacheUse { bytes: state.shelf.bytes(), ..state.usage }
    }

    /// How large to make slabs: small enough to fill the budget closely and to stream cheaply.
    pub fn slab_bytes(&self) -> usize {
        (self.usage().budget / 32).clamp(256 << 10, 16 << 20) as usize
    }

    /// Gives a part to a scan of the version that has this `tenure`.
    pub fn get(&self, key: Digest, tenure: &Tenure) -> Option<Patched> {
        let mut state = self.0.lock().unwrap();
        let patched = state.shelf.get(key)?.patched.clone();
        state.usage.hits += 1;
        state.note_use(key, tenure);
        Some(patched)
    }

    /// Gives a part without counting that as a use.
    pub fn peek(&self, key: Digest) -> Option<Patched> {
        Some(self.0.lock().unwrap().shelf.get(key)?.patched.clone())
    }

    pub fn holds(&self, key: Digest) -> bool {
        self.0.lock().unwrap().shelf.get(key).is_some()
    }

    /// Keeps a part that was just loaded, if there is room or it has earned some, and says whether.
    pub fn offer(&self, key: Digest, patched: Patched, tenure: &Tenure) -> bool {
        let evicted = self.0.lock().unwrap().offer(key, patched, tenure);
        evicted.is_some()
    }

    /// Keeps a part that no scan has wanted yet, and says whether there was room.
    pub fn preload(&self, key: Digest, patched: Patched, tenure: &Tenure) -> bool {
        let evicted = self.0.lock().unwrap().preload(key, patched, tenure);
        evicted.is_some()
    }

    /// Notes that the version which needed a part has been replaced. That counts as its last use.
    pub fn mark_replaced(&self, key: Digest, tenure: &Tenure) {
        let mut state = self.0.lock().unwrap();
        let claim = state.used_now(tenure);
        state.shelf.set_claim(key, claim);
    }

    /// Takes that mark off a part that a current version needs. Says whether the part is here.
    pub fn reclaim(&self, key: Digest, tenure: &Tenure) -> bool {
        let mut state = self.0.lock().unwrap();
        let Some(entry) = state.shelf.get(key) else { return false };
        if entry.claim.replaced_in.is_some() && tenure.is_current() {
            let claim = state.preloaded_now(tenure);
            state.shelf.set_claim(key, claim);
        }
        true
    }

    /// Frees the replaced parts of `dataset` that have not been used `since` then, apart from those
    /// among the `spared_bytes` that were used last. A base of the `needed` parts costs nothing.
    pub fn trim(
        &self,
        dataset: &str,
        needed: impl Iterator<Item = Digest>,
        spared_bytes: u64,
        since: Instant,
    ) {
        let mut state = self.0.lock().unwrap();
        let shelf = &mut state.shelf;
        let mut bases: HashSet<_> =
            needed.filter_map(|key| Some(shelf.get(key)?.patched.base_id())).collect();
        let mut bytes = 0;
        let mut victims = Vec::new();
        for (standing, key) in shelf.replaced().rev() {
            let Entry { patched, claim } = shelf.get(key).expect("it is listed");
            if claim.replaced_in.as_deref() != Some(dataset) {
                continue;
            }
            bytes += patched.own_memory();
            if bases.insert(patched.base_id()) {
                bytes += patched.base_memory();
            }
            let is_in_use = matches!(standing, Standing::Used { at, .. } if at >= since);
            if bytes > spared_bytes && !is_in_use {
                victims.push(key);
            }
        }
        let evicted = state.evict(victims);
        drop(state);
        drop(evicted);
    }
}

impl State {
    /// Gives nothing if this copy of the part is not kept.
    fn offer(&mut self, key: Digest, patched: Patched, tenure: &Tenure) -> Option<Evicted> {
        self.usage.misses += 1;
        if self.shelf.get(key).is_some() {
            self.note_use(key, tenure);
            return None;
        }
        let claim = self.used_now(tenure);
        let is_current = claim.replaced_in.is_none();
        let last_wanted = self.refused.remove(&key).unwrap_or(0);
        let is_unused_since = |wanted, standing| match standing {
            Standing::Preloaded(_) => true,
            Standing::Used { tick, at } => tick < wanted || at.elapsed() > STALE,
        };
        let (for_replaced, for_current) =
            if is_current { (u64::MAX, last_wanted) } else { (last_wanted, 0) };
        let replaced =
            self.shelf.replaced().take_while(|kept| is_unused_since(for_replaced, kept.0));
        let current = self.shelf.current().take_while(|kept| is_unused_since(for_current, kept.0));
        let candidates = replaced.chain(current).map(|(_, key)| key);
        let Some(victims) = self.shelf.victims(&patched, self.usage.budget, candidates) else {
            self.refuse(key);
            return None;
        };
        self.shelf.insert(key, Entry { patched, claim });
        Some(self.evict(victims))
    }

    /// Gives nothing if there is no room.
    fn preload(&mut self, key: Digest, patched: Patched, tenure: &Tenure) -> Option<Evicted> {
        if self.shelf.get(key).is_some() {
            return Some(Vec::new());
        }
        let candidates = self.shelf.replaced().map(|(_, key)| key);
        let victims = self.shelf.victims(&patched, self.usage.budget, candidates)?;
        self.usage.preloads += 1;
        let claim = self.preloaded_now(tenure);
        self.shelf.insert(key, Entry { patched, claim });
        Some(self.evict(victims))
    }

    /// A scan of a replaced version puts no mark on a part that a current one has claimed.
    fn note_use(&mut self, key: Digest, tenure: &Tenure) {
        let mut claim = self.used_now(tenure);
        if self.shelf.get(key).is_some_and(|entry| entry.claim.replaced_in.is_none()) {
            claim.replaced_in = None;
        }
        self.shelf.set_claim(key, claim);
    }

    fn used_now(&mut self, tenure: &Tenure) -> Claim {
        self.tick += 1;
        Claim::new(Standing::Used { tick: self.tick, at: Instant::now() }, tenure)
    }

    fn preloaded_now(&mut self, tenure: &Tenure) -> Claim {
        self.tick += 1;
        Claim::new(Standing::Preloaded(Reverse(self.tick)), tenure)
    }

    fn refuse(&mut self, key: Digest) {
        if self.refused.len() == REFUSALS {
            self.refused.clear();
        }
        self.refused.insert(key, self.tick);
    }

    fn evict(&mut self, victims: Vec<Digest>) -> Evicted {
        victims.into_iter().map(|key| self.shelf.remove(key)).collect()
    }
}
