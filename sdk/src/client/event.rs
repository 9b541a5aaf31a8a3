//! What a client tells its application while it works.

use std::fmt;

use blindsum_core::Digest;

use crate::{
    Failure,
    remedy::{Remedy, Words},
};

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
    /// The names or weights do not fit the version. Replicas must not notice, so a cover retrieval
    /// runs first, and the error comes after it.
    #[non_exhaustive]
    Covering {
        /// What is wrong, safe to print.
        mistake: String,
    },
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
    /// A replica did not say what the publisher has signed, so a later statement may be missed.
    Unheard(Failure),
    /// A sync copies a version for which only one replica vouches.
    #[non_exhaustive]
    OneVoice {
        /// Its address.
        replica: String,
        /// The version.
        version: Digest,
    },
    /// A replica answered wrongly, and was corrected.
    #[non_exhaustive]
    Lied {
        /// Its address.
        replica: String,
    },
}

impl Warning {
    /// The message, with its remedy in `words`.
    #[doc(hidden)]
    pub fn worded(&self, words: Words) -> String {
        match self {
            Self::LeftOut(failure) => format!("left out {}", failure.worded(words)),
            Self::Unheard(failure) => format!(
                "a newer version may have been signed, since no statement came from {}",
                failure.worded(words)
            ),
            Self::Lied { replica } => format!("corrected wrong answers from {replica}"),
            Self::OneVoice { replica, version } => format!(
                "only {replica} vouches for version {}, which its operator could have made up",
                version.short()
            ),
            Self::VersionsDiffer { using, others } => {
                let mut fact =
                    format!("the replicas' newest versions differ: using {}", using.short());
                for (replica, version) in others {
                    fact += &format!(", but {replica} has {}", version.short());
                }
                Remedy::SyncOrPin.after(&fact, words)
            }
        }
    }

    /// The address of the replica that lied or was left out.
    pub(super) fn culprit(&self) -> Option<&str> {
        match self {
            Self::LeftOut(failure) => Some(&failure.replica),
            Self::Lied { replica } => Some(replica),
            Self::VersionsDiffer { .. } | Self::Unheard(_) | Self::OneVoice { .. } => None,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Remedy::to_string))
    }
}
