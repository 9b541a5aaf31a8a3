//! Counts the memory that versions take apart from their data: manifests, indexes, trees and parts.
//!
//! There are three pools, so that no kind of user can crowd out another. A version stays in the pool
//! that it was loaded into. It counts for at most three quarters of that pool, so one of any size
//! can be served, beside small ones alone.

use std::sync::{Arc, Mutex};

use blindsum_core::internal::records::MAX_DEPTH;

use super::version::LEAST_WEIGHT;

pub const CURRENT_BYTES: u64 = 640 << 20;
const OFFERED_BYTES: u64 = 256 << 20;
const LEAST_REPLACED_BYTES: u64 = 16 << 20;

/// The most that the store holds of pages that it has read and not yet joined.
const PAGES_IN_HAND: u64 = 16 << 20;

/// The part of an index that lists buckets, at 40 bytes each, is never longer than this.
const LONGEST_BUCKET_LIST: u64 = 40 << MAX_DEPTH;

pub struct Budget {
    /// For versions that were current when they were loaded.
    pub current: Arc<Pool>,
    /// For versions that had been replaced by then.
    pub replaced: Arc<Pool>,
    /// For versions that publishers are offering.
    pub offered: Arc<Pool>,
}

pub struct Pool {
    capacity: u64,
    ledger: Mutex<Ledger>,
    /// Held by the one load that is making room or reading. The others wait in order of arrival.
    pub line: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
struct Ledger {
    bytes: u64,
    /// What those bytes count for.
    counted: u64,
}

/// Some of a pool, until it is dropped.
pub struct Charge {
    pool: Arc<Pool>,
    bytes: u64,
}

impl Budget {
    pub fn new(cache_bytes: u64) -> Self {
        Self {
            current: Pool::new(CURRENT_BYTES),
            replaced: Pool::new(LEAST_REPLACED_BYTES.max(cache_bytes / 4)),
            offered: Pool::new(OFFERED_BYTES),
        }
    }

    pub fn bytes(&self) -> u64 {
        let pools = [&self.current, &self.replaced, &self.offered];
        pools.iter().map(|pool| pool.ledger.lock().unwrap().bytes).sum()
    }
}

/// The most that loading a version takes, given the sizes of its description and its index.
///
/// A manifest gains tables that are smaller than itself. A list of buckets gains a parsed copy, a
/// tree and a table, which together are three times as large.
pub fn loading_bytes(description: u64, index: u64) -> u64 {
    let stored = description + index;
    let derived = description + 3 * index.min(LONGEST_BUCKET_LIST);
    LEAST_WEIGHT.max(stored + derived + stored.min(PAGES_IN_HAND))
}

impl Pool {
    fn new(capacity: u64) -> Arc<Self> {
        Arc::new(Self { capacity, ledger: Mutex::default(), line: Arc::default() })
    }

    /// What all others may count for, if there is to be room for `bytes`.
    pub fn room_beside(&self, bytes: u64) -> u64 {
        self.capacity - self.count(bytes)
    }

    /// Takes `bytes`, if there is room.
    pub fn charge(self: &Arc<Self>, bytes: u64) -> Option<Charge> {
        let mut ledger = self.ledger.lock().unwrap();
        if ledger.counted > self.room_beside(bytes) {
            return None;
        }
        ledger.bytes += bytes;
        ledger.counted += self.count(bytes);
        Some(Charge { pool: self.clone(), bytes })
    }

    fn count(&self, bytes: u64) -> u64 {
        bytes.min(self.capacity / 4 * 3)
    }
}

impl Charge {
    /// What it counts for in `pool`, which is nothing if it is of another.
    pub(super) fn counted_in(&self, pool: &Arc<Pool>) -> u64 {
        if Arc::ptr_eq(&self.pool, pool) { pool.count(self.bytes) } else { 0 }
    }

    /// Corrects an estimate, whether or not there is room.
    pub(super) fn resize(&mut self, bytes: u64) {
        let mut ledger = self.pool.ledger.lock().unwrap();
        ledger.bytes = ledger.bytes - self.bytes + bytes;
        ledger.counted = ledger.counted - self.pool.count(self.bytes) + self.pool.count(bytes);
        self.bytes = bytes;
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.resize(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_larger_than_its_pool_has_room_beside_small_ones_alone() {
        let pool = Pool::new(100);
        let middling = pool.charge(26).unwrap();
        assert!(pool.charge(1000).is_none());
        drop(middling);
        let large = pool.charge(1000).unwrap();
        assert!(pool.charge(1000).is_none() && pool.charge(26).is_none());
        assert!(pool.charge(25).is_some());
        drop(large);
        let ledger = pool.ledger.lock().unwrap();
        assert_eq!((ledger.bytes, ledger.counted), (0, 0));
    }
}
