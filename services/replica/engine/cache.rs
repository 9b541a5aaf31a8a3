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

use std::{
    collections::{BTreeMap, HashMap},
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
    /// Slabs that were read from the database.
    pub misses: u64,
}

#[derive(Default)]
struct State {
    usage: CacheUse,
    slabs: HashMap<Digest, Entry>,
    /// The keys of `slabs`, by their last use.
    by_use: BTreeMap<u64, Digest>,
    /// When each slab that was refused was last offered.
    refused: HashMap<Digest, u64>,
}

struct Entry {
    slab: Arc<Slab>,
    tick: u64,
    used: Instant,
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
}

impl State {
    fn get(&mut self, key: Digest) -> Option<Arc<Slab>> {
        let entry = self.slabs.get_mut(&key)?;
        self.usage.hits += 1;
        self.by_use.remove(&entry.tick);
        entry.tick = self.usage.tick();
        entry.used = Instant::now();
        self.by_use.insert(entry.tick, key);
        Some(entry.slab.clone())
    }

    /// Returns what was evicted.
    fn offer(&mut self, key: Digest, slab: Arc<Slab>) -> Vec<Entry> {
        self.usage.misses += 1;
        if self.slabs.contains_key(&key) {
            return Vec::new();
        }
        let last_wanted = self.refused.remove(&key).unwrap_or(0);
        let Some(victims) = self.victims(slab.memory() as u64, last_wanted) else {
            self.refuse(key);
            return Vec::new();
        };
        let evicted = victims.into_iter().map(|victim| self.evict(victim)).collect();
        self.keep(key, slab);
        evicted
    }

    /// The slabs that must go to make room for `bytes`, unless one of them does not give way.
    fn victims(&self, bytes: u64, last_wanted: u64) -> Option<Vec<Digest>> {
        let mut victims = Vec::new();
        let mut total = self.usage.bytes + bytes;
        let mut oldest_first = self.by_use.values();
        while total > self.usage.budget {
            let key = oldest_first.next()?;
            let entry = &self.slabs[key];
            let gives_way = entry.tick < last_wanted || entry.used.elapsed() > STALE;
            if !gives_way {
                return None;
            }
            total -= entry.slab.memory() as u64;
            victims.push(*key);
        }
        Some(victims)
    }

    fn refuse(&mut self, key: Digest) {
        if self.refused.len() == REFUSALS {
            self.refused.clear();
        }
        self.refused.insert(key, self.usage.tick());
    }

    fn evict(&mut self, key: Digest) -> Entry {
        let entry = self.slabs.remove(&key).expect("a victim is a kept slab");
        self.by_use.remove(&entry.tick);
        self.usage.bytes -= entry.slab.memory() as u64;
        entry
    }

    fn keep(&mut self, key: Digest, slab: Arc<Slab>) {
        let tick = self.usage.tick();
        self.usage.bytes += slab.memory() as u64;
        self.by_use.insert(tick, key);
        self.slabs.insert(key, Entry { slab, tick, used: Instant::now() });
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
