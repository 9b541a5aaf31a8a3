//! The outcome of a publish or a sync.

use blindsum_core::{Digest, internal::Contents};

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

/// Succeeds only if `version` reached every replica. `outcomes` has one for each of `links`.
pub(super) fn conclude(
    version: Digest,
    links: &[Link],
    outcomes: Vec<Result<(), Failure>>,
) -> Result<()> {
    let mut reached = Vec::new();
    let mut failures = Vec::new();
    for (link, outcome) in links.iter().zip(outcomes) {
        match outcome {
            Ok(()) => reached.push(link.url().into()),
            Err(failure) => failures.push(failure),
        }
    }
    if failures.is_empty() { Ok(()) } else { Err(Error::Incomplete { version, reached, failures }) }
}

impl Published {
    pub(super) fn new(contents: &Contents, sent_bytes: u64) -> Self {
        let summary = contents.description().summary();
        Self {
            version: summary.version,
            files: summary.files as usize,
            bytes: summary.bytes,
            sent_bytes,
        }
    }
}
