//! Keeps slabs in memory up to a budget, in a way that a scan larger than the budget cannot flush.
//!
//! Such a scan comes back to each slab only after using all the others, so evicting the least
//! recently used would evict every slab just before it is needed. Here a newcomer replaces only
//! slabs that have lain unused since it was last wanted itself. A cyclic scan then keeps what it
//! has, and a move to other data takes over on its second pass.
//!
//! Time is a count of uses, the tick. Kept slabs are ordered by the tick of their last use, and a
//! slab that was refused leaves the tick of its refusal behind. When a slab is offered:
//!
//! 1. Walk the kept slabs from the least recently used, until enough are passed to make room.
//! 2. Each must give way: its last use is before the newcomer's last refusal, or it is stale.
//! 3. If all do, evict them and keep the newcomer. If not, evict none, and note the refusal.
//!
//! A slab that was preloaded gives way to any newcomer until a scan has used it, and so does one
//! that only a replaced version needs. Preloading itself evicts only the latter.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashMap},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use blindsum_core::{Digest, Slab};

/// A slab that has lain unused for this long gives way to any newcomer.
const STALE: Duration = Duration::from_secs(60);

/// The most refusals that are remembered.
const REFUSALS: usize = 1 << 16;

pub struct Cache(Mutex<State>);

#[derive(Clone, Copy, Default)]
pub struct CacheUse {
    pub budget: u64,
    pub bytes: u64,
    /// Slabs that scans found in memory.
    pub hits: u64,
    /// Slabs that scans read from the database.
    pub misses: u64,
    /// Slabs that were kept before any scan wanted them.
    pub preloads: u64,
}

#[derive(Default)]
struct State {
    usage: CacheUse,
    slabs: HashMap<Digest, Entry>,
    /// The keys of `slabs`, from the first to give way.
    by_standing: BTreeSet<(Standing, Digest)>,
    /// When each slab that was refused was last offered.
    refused: HashMap<Digest, u64>,
}

struct Entry {
    slab: Arc<Slab>,
    standing: Standing,
}

/// A slab's claim to its room, from the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Replaced,
    /// It holds the count of preloads, since what matters most is loaded first.
    Preloaded(Reverse<u64>),
    Used {
        tick: u64,
        at: Instant,
    },
}

impl CacheUse {
    /// A clock that moves on with every use of a slab.
    fn tick(&self) -> u64 {
        self.hits + self.misses
    }
}

impl Cache {
    pub fn new(budget: u64) -> Self {
        let usage = CacheUse { budget, ..CacheUse::default() };
        Self(Mutex::new(State { usage, ..State::default() }))
    }

    pub fn usage(&self) -> CacheUse {
        self.0.lock().unwrap().usage
    }

    /// How large to make slabs: small enough to fill the budget closely and to stream cheaply.
    pub fn slab_bytes(&self) -> usize {
        (self.usage().budget / 32).clamp(256 << 10, 16 << 20) as usize
    }

    pub fn get(&self, key: Digest) -> Option<Arc<Slab>> {
        self.0.lock().unwrap().get(key)
    }

    /// Keeps a slab that was just loaded, if there is room or it has earned some.
    pub fn offer(&self, key: Digest, slab: Arc<Slab>) {
        let evicted = self.0.lock().unwrap().offer(key, slab);
        // Freeing memory takes time, so it waits until the lock is released.
        drop(evicted);
    }

    pub fn holds(&self, key: Digest) -> bool {
        self.0.lock().unwrap().slabs.contains_key(&key)
    }

    /// Keeps a slab that no scan has wanted yet, and says whether there was room.
    pub fn preload(&self, key: Digest, slab: Arc<Slab>) -> bool {
        let evicted = self.0.lock().unwrap().preload(key, slab);
        evicted.is_some()
    }

    /// Lets a slab give way to any other, unless a scan uses it again.
    pub fn mark_replaced(&self, key: Digest) {
        self.0.lock().unwrap().set_standing(key, Standing::Replaced);
    }

    /// Takes that mark off a slab that a current version needs. Says whether the slab is here.
    pub fn reclaim(&self, key: Digest) -> bool {
        let mut state = self.0.lock().unwrap();
        let Some(entry) = state.slabs.get(&key) else { return false };
        if entry.standing == Standing::Replaced {
            let standing = Standing::Preloaded(Reverse(state.usage.preloads));
            state.set_standing(key, standing);
        }
        true
    }
}

impl State {
    fn get(&mut self, key: Digest) -> Option<Arc<Slab>> {
        let slab = self.slabs.get(&key)?.slab.clone();
        self.usage.hits += 1;
        self.set_standing(key, self.used_now());
        Some(slab)
    }

    /// Returns what was evicted.
    fn offer(&mut self, key: Digest, slab: Arc<Slab>) -> Option<Vec<Entry>> {
        self.usage.misses += 1;
        if self.slabs.contains_key(&key) {
            self.set_standing(key, self.used_now());
            return None;
        }
        let last_wanted = self.refused.remove(&key).unwrap_or(0);
        let gives_way = |standing| match standing {
            Standing::Replaced | Standing::Preloaded(_) => true,
            Standing::Used { tick, at } => tick < last_wanted || at.elapsed() > STALE,
        };
        let evicted = self.make_room(&slab, gives_way);
        match evicted {
            Some(_) => self.keep(key, slab, self.used_now()),
            None => self.refuse(key),
        }
        evicted
    }

    /// Returns what was evicted, or nothing if there is no room.
    fn preload(&mut self, key: Digest, slab: Arc<Slab>) -> Option<Vec<Entry>> {
        if self.slabs.contains_key(&key) {
            return Some(Vec::new());
        }
        let evicted = self.make_room(&slab, |standing| standing == Standing::Replaced)?;
        self.usage.preloads += 1;
        self.keep(key, slab, Standing::Preloaded(Reverse(self.usage.preloads)));
        Some(evicted)
    }

    /// Evicts the slabs that must go for this one, unless one of them does not give way.
    fn make_room(
        &mut self,
        slab: &Slab,
        gives_way: impl Fn(Standing) -> bool,
    ) -> Option<Vec<Entry>> {
        let mut victims = Vec::new();
        let mut total = self.usage.bytes + slab.memory() as u64;
        let mut weakest_first = self.by_standing.iter();
        while total > self.usage.budget {
            let &(standing, key) = weakest_first.next()?;
            if !gives_way(standing) {
                return None;
            }
            total -= self.slabs[&key].slab.memory() as u64;
            victims.push(key);
        }
        Some(victims.into_iter().map(|victim| self.evict(victim)).collect())
    }

    fn used_now(&self) -> Standing {
        Standing::Used { tick: self.usage.tick(), at: Instant::now() }
    }

    fn set_standing(&mut self, key: Digest, standing: Standing) {
        let Some(entry) = self.slabs.get_mut(&key) else { return };
        self.by_standing.remove(&(entry.standing, key));
        self.by_standing.insert((standing, key));
        entry.standing = standing;
    }

    fn refuse(&mut self, key: Digest) {
        if self.refused.len() == REFUSALS {
            self.refused.clear();
        }
        self.refused.insert(key, self.usage.tick());
    }

    fn evict(&mut self, key: Digest) -> Entry {
        let entry = self.slabs.remove(&key).expect("a victim is a kept slab");
        self.by_standing.remove(&(entry.standing, key));
        self.usage.bytes -= entry.slab.memory() as u64;
        entry
    }

    fn keep(&mut self, key: Digest, slab: Arc<Slab>, standing: Standing) {
        self.usage.bytes += slab.memory() as u64;
        self.by_standing.insert((standing, key));
        self.slabs.insert(key, Entry { slab, standing });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Scans these slabs of one page each, and returns how many were in memory.
    fn pass(cache: &Cache, slabs: std::ops::Range<u8>) -> u64 {
        let before = cache.usage().hits;
        for key in slabs.map(|n| Digest::of(&[n])) {
            if cache.get(key).is_none() {
                cache.offer(key, Slab::new([1]).unwrap().into());
            }
            assert!(cache.usage().bytes <= cache.usage().budget);
        }
        cache.usage().hits - before
    }

    #[test]
    fn a_large_scan_keeps_its_share_and_new_data_takes_over() {
        let cache = Cache::new(10 * Slab::new([1]).unwrap().memory() as u64);
        assert_eq!([(); 4].map(|()| pass(&cache, 0..40)), [0, 10, 10, 10]);
        assert_eq!([(); 3].map(|()| pass(&cache, 100..108)), [0, 0, 8]);
    }
}
