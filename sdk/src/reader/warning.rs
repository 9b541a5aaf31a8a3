//! What is amiss, but does not stop the work.

use std::fmt;

use blindsum_core::Digest;

use super::Claim;
use crate::{
    Failure, PublisherKey,
    internal::remedy::{Remedy, Words},
};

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
    /// The version in use may not be the newest, for the cause that is given.
    Behind(String),
    /// A lookup is about to move several times the bytes of its whole list.
    #[doc(hidden)]
    Costly { bytes: u64, list_bytes: u64 },
    /// Something else about one replica, which is still in use.
    #[doc(hidden)]
    About(Failure),
    /// Another key's statement has a higher sequence than the one that was just signed.
    #[doc(hidden)]
    Outranked(PublisherKey),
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
            Self::About(failure) => failure.worded(words),
            Self::Behind(cause) => format!("the version in use may be out of date, since {cause}"),
            Self::Outranked(key) => {
                let fact = format!(
                    "a replica shows a statement with a higher sequence by {key}, which readers \
                     who also name that key will prefer"
                );
                Remedy::NameOldKey.after(&fact, words)
            }
            Self::Costly { bytes, list_bytes } => format!(
                "this lookup moves {:.1} MiB, which is {} times the whole list; if you can \
                 download the list, searching it yourself is cheaper and just as private",
                *bytes as f64 / f64::from(1 << 20),
                bytes / list_bytes.max(&1)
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

    /// For a replica whose `unsigned` version gives way to a signed one.
    pub(crate) fn displaced(claim: &Claim, unsigned: Digest) -> Self {
        Self::About(claim.failure(&format!(
            "its version {unsigned} is unsigned, and gives way to the signed one with any edits in \
             it; to keep those, make them again in a signed update"
        )))
    }

    /// The address of the replica that lied or was left out.
    pub(super) fn culprit(&self) -> Option<&str> {
        match self {
            Self::LeftOut(failure) => Some(&failure.replica),
            Self::Lied { replica } => Some(replica),
            _ => None,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Remedy::to_string))
    }
}
