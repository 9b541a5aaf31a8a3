//! Whether a version is still its dataset's current one, as far as this node knows.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

/// It decides only what stays in memory, so it may lag behind another node's commit.
///
/// A tenure ends before the version's slabs are marked as replaced, and the cache reads it under its
/// own lock. So a scan that is under way cannot take a mark off again.
pub struct Tenure {
    pub dataset: Arc<str>,
    is_current: AtomicBool,
}

impl Tenure {
    /// That of a version which is not known to be current.
    pub fn new(dataset: &str) -> Self {
        Self { dataset: dataset.into(), is_current: false.into() }
    }

    pub fn is_current(&self) -> bool {
        self.is_current.load(Ordering::SeqCst)
    }

    pub fn set_current(&self, is_current: bool) {
        self.is_current.store(is_current, Ordering::SeqCst);
    }
}
