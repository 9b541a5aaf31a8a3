//! A reader's own settings.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::protocol::Info;

use crate::{Error, Result, Scheme, Trust};

/// The replicas that a reader has named, and how far it trusts them.
#[derive(Clone)]
pub struct Policy {
    /// Their addresses. Everywhere else, a replica is known by its place in this list.
    pub replicas: Arc<[String]>,
    pub trust: Trust,
    /// With none, each retrieval takes the cheapest.
    pub scheme: Option<Scheme>,
}

impl Policy {
    /// Whether the replicas that have not replied are no more than the spares.
    pub fn only_spares_left(&self, replied: usize) -> bool {
        replied + self.trust.spare >= self.replicas.len()
    }

    /// Refuses two addresses that report one replica id.
    pub fn check_distinct<'a>(&self, infos: impl Iterator<Item = (usize, &'a Info)>) -> Result<()> {
        let mut seen = HashMap::new();
        for (replica, info) in infos {
            let second = &self.replicas[replica];
            if let Some(first) = seen.insert(&info.replica, second) {
                return Err(Error::SameReplica { first: first.into(), second: second.into() });
            }
        }
        Ok(())
    }
}
