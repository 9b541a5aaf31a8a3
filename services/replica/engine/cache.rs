//! Keeps slabs in memory up to a budget, in a way that a scan larger than the budget cannot flush.
//!
//! Such a scan comes back to each slab only after using all the others, so evicting the least
//! recently used would evict every slab just before it is needed. Here a newcomer replaces only
//! slabs that have lain unused since it was last wanted itself. A cyclic scan then keeps what it
//! has, and a move to other data takes over on its second pass.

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
        let State { usage, slabs, by_use, .. } = &mut *self.0.lock().unwrap();
        let entry = slabs.get_mut(&key)?;
        usage.hits += 1;
        by_use.remove(&entry.tick);
        by_use.insert(usage.tick(), key);
        (entry.tick, entry.used) = (usage.tick(), Instant::now());
        Some(entry.slab.clone())
    }

    /// Keeps a slab that was just loaded, if there is room or it has earned some.
    pub fn offer(&self, key: Digest, slab: Arc<Slab>) {
        let mut evicted = Vec::new();
        let State { usage, slabs, by_use, refused } = &mut *self.0.lock().unwrap();
        usage.misses += 1;
        if slabs.contains_key(&key) {
            return;
        }
        let last_wanted = refused.remove(&key).unwrap_or(0);
        let gives_way = |entry: &&Entry| entry.tick < last_wanted || entry.used.elapsed() > STALE;
        let mut idle = by_use.values().map(|key| &slabs[key]).take_while(gives_way);
        let (mut bytes, mut victims) = (usage.bytes + slab.memory() as u64, 0);
        while bytes > usage.budget {
            let Some(victim) = idle.next() else {
                if refused.len() == REFUSALS {
                    refused.clear();
                }
                refused.insert(key, usage.tick());
                return;
            };
            (bytes, victims) = (bytes - victim.slab.memory() as u64, victims + 1);
        }
        for (_, key) in std::iter::from_fn(|| by_use.pop_first()).take(victims) {
            // Freed once the lock is released.
            evicted.push(slabs.remove(&key));
        }
        usage.bytes = bytes;
        by_use.insert(usage.tick(), key);
        slabs.insert(key, Entry { slab, tick: usage.tick(), used: Instant::now() });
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
