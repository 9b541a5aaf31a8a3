//! Turns the keys of one lookup into functions, within a wait whose length follows from public sizes.

use std::{sync::Arc, time::Duration};

use blindsum_core::internal::records::Header;
use zeroize::Zeroizing;

use super::wait::Wait;
use crate::{
    Result,
    reader::{Functions, Lookup, Probes},
    scheme::Dealing,
};

/// Several times what it takes to hash a key, and to match it to a group.
const TIME_FOR_A_KEY: Duration = Duration::from_micros(4);

/// Finding the path of a key that has a type takes about as long as hashing this many keys.
const PATH_AS_KEYS: usize = 4;

/// Assigning this many buckets to groups takes about as long as hashing one key.
const BUCKETS_AS_ONE_KEY: usize = 256;

pub struct Planner {
    pub header: Arc<Header>,
    pub keys: Arc<Zeroizing<Vec<String>>>,
    /// The number of keys that replicas see.
    pub padded: usize,
    pub dealing: Option<Dealing>,
}

impl Planner {
    /// The number of buckets that replicas see asked for.
    pub fn asked(&self) -> usize {
        self.padded * self.header.layout().keying.rows()
    }

    /// Starts a wait that covers [`probes`](Self::probes) and [`plan`](Self::plan).
    pub fn wait(&self) -> Wait {
        let key_type = self.header.layout().keying.key_type();
        let parsed = key_type.map_or(0, |_| self.padded * PATH_AS_KEYS);
        let walked = self.dealing.map_or(0, |dealing| dealing.files / BUCKETS_AS_ONE_KEY);
        Wait::start(TIME_FOR_A_KEY, parsed + self.asked() + walked)
    }

    pub fn probes(&self) -> Probes {
        Probes::new(&self.header.layout().keying, &self.keys)
    }

    pub fn plan(&self, probes: Probes) -> Result<(Lookup, Functions)> {
        Lookup::plan(self.header.clone(), probes, self.asked(), self.dealing)
    }
}
