//! Counts the memory that the bodies of requests and answers take, and the sums of passes.
//!
//! Nobody waits for memory: a request that does not fit is refused. Large bodies get seven eighths of
//! it, and those of one party three quarters, which leaves room for another party's largest. Small
//! bodies may also use the rest, so they get through however many slow readers there are.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use super::Party;

/// The most that a small body has.
const SMALL_BYTES: u64 = 1 << 20;

#[derive(Clone)]
pub struct Buffers(Arc<Mutex<Ledger>>);

struct Ledger {
    capacity: u64,
    taken: u64,
    /// Only the parties that hold some.
    by_party: HashMap<Party, u64>,
}

/// Some of the memory, until it is dropped.
pub struct Lease {
    buffers: Buffers,
    party: Party,
    bytes: u64,
}

impl Buffers {
    pub fn new(capacity: u64) -> Self {
        Self(Arc::new(Ledger { capacity, taken: 0, by_party: HashMap::new() }.into()))
    }

    /// A lease of nothing yet.
    pub fn lease(&self, party: Party) -> Lease {
        Lease { buffers: self.clone(), party, bytes: 0 }
    }
}

impl Lease {
    /// Takes `more` bytes, and says whether there was room.
    #[must_use]
    pub fn grow(&mut self, more: u64) -> bool {
        if more == 0 {
            return true;
        }
        let mut ledger = self.buffers.0.lock().unwrap();
        let sixteenth = ledger.capacity / 16;
        let is_small = self.bytes + more <= SMALL_BYTES;
        let for_all = sixteenth * if is_small { 16 } else { 14 };
        let for_one = sixteenth * if is_small { 13 } else { 12 };
        let held = ledger.by_party.get(&self.party).copied().unwrap_or(0);
        if ledger.taken + more > for_all || held + more > for_one {
            return false;
        }
        ledger.taken += more;
        ledger.by_party.insert(self.party, held + more);
        self.bytes += more;
        true
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut ledger = self.buffers.0.lock().unwrap();
        ledger.taken -= self.bytes;
        let held = ledger.by_party.remove(&self.party).unwrap_or(0) - self.bytes;
        if held > 0 {
            ledger.by_party.insert(self.party, held);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_party_leaves_room_for_another_and_all_leave_room_for_small_bodies() {
        const LARGEST: u64 = 8 << 20;
        let buffers = Buffers::new(8 * LARGEST);
        let take = |party: &str, bytes| {
            let mut lease = buffers.lease(Party::of_token(party));
            lease.grow(bytes).then_some(lease)
        };
        let hogged: Vec<_> = std::iter::from_fn(|| take("hog", LARGEST)).collect();
        assert_eq!(hogged.len(), 6);
        let other = take("other", LARGEST);
        assert!(other.is_some() && take("third", LARGEST).is_none());
        assert!(take("third", SMALL_BYTES).is_some() && take("hog", SMALL_BYTES).is_some());

        drop((hogged, other));
        let ledger = buffers.0.lock().unwrap();
        assert_eq!((ledger.taken, ledger.by_party.len()), (0, 0));
    }
}
