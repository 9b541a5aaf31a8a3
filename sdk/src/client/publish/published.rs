//! The outcome of a publish or a sync.

use blindsum_core::Digest;

use crate::{Error, Failure, Result, client::Link};

/// A version that is now current on every replica.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Published {
    /// Its id, for readers to pin.
    pub version: Digest,
    /// The number of files, series or keys.
    pub files: usize,
    /// Their size together.
    pub bytes: u64,
    /// The bytes of the chunks that were sent, to all replicas together.
    pub sent_bytes: u64,
}

impl Published {
    /// Succeeds only if every replica did. `outcomes` has one for each of `links`.
    pub(super) fn conclude(
        self,
        links: &[Link],
        outcomes: Vec<Result<(), Failure>>,
    ) -> Result<Self> {
        let mut reached = Vec::new();
        let mut failures = Vec::new();
        for (link, outcome) in links.iter().zip(outcomes) {
            match outcome {
                Ok(()) => reached.push(link.url().into()),
                Err(failure) => failures.push(failure),
            }
        }
        if failures.is_empty() {
            return Ok(self);
        }
        Err(Error::Incomplete { version: self.version, reached, failures })
    }
}
