//! What a client tells its application while it works.

use std::fmt;

use blindsum_core::Digest;

use crate::Failure;

/// News for the listener given to [`ClientBuilder::on_event`](crate::ClientBuilder::on_event).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// Some more bytes are done. In a retrieval, neither number depends on the function.
    #[non_exhaustive]
    Progress {
        /// What is being done.
        stage: Stage,
        /// Never more than `total`.
        done: u64,
        /// All that is known to be needed so far.
        total: u64,
    },
    /// Work goes on, but the user should know.
    Warning(Warning),
}

/// A kind of work whose progress is reported.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the files to publish.
    Hashing,
    /// Sending chunks to replicas.
    Uploading,
    /// Walking the windows of a retrieval.
    Retrieving,
}

/// Something amiss with the replicas that did not stop the work.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// A replica is down, hung or lacks the version, and is not used.
    LeftOut(Failure),
    /// The replicas' newest versions differ, so the one in use may be old.
    #[non_exhaustive]
    VersionsDiffer {
        /// The version in use.
        using: Digest,
        /// Each replica that has another as its newest, with that version.
        others: Vec<(String, Digest)>,
    },
    /// A replica answered wrongly, and was corrected.
    #[non_exhaustive]
    Lied {
        /// Its address.
        replica: String,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LeftOut(failure) => write!(f, "left out {failure}"),
            Self::Lied { replica } => write!(f, "corrected wrong answers from {replica}"),
            Self::VersionsDiffer { using, others } => {
                write!(f, "the replicas' newest versions differ: using {}", using.short())?;
                for (replica, version) in others {
                    write!(f, ", but {replica} has {}", version.short())?;
                }
                write!(f, "; run `blindsum sync`, or give --at an id from `blindsum status`")
            }
        }
    }
}
