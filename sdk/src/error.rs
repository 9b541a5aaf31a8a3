//! What can go wrong, sorted by who is at fault.

use std::{
    io,
    path::{Path, PathBuf},
    time::Duration,
};

use blindsum_core::{Digest, FormatError, name::printable};

use crate::{
    Failure, Scheme, Trust,
    internal::remedy::{Advice, Remedy, Words},
};

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Every message names a remedy, and none quotes a coefficient.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.worded(Remedy::to_string))]
#[non_exhaustive]
pub enum Error {
    // The caller's mistakes. One that only the version shows comes after a cover retrieval.
    /// An argument or setting cannot be used.
    #[non_exhaustive]
    Usage {
        /// What is wrong, and the remedy.
        message: String,
        #[doc(hidden)]
        advice: Option<Box<Advice>>,
    },
    /// A name, a coefficient or a file breaks a rule of the formats.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// Weights do not suit the table, or a table cannot be published as it is.
    #[error(transparent)]
    Table(#[from] crate::table::Error),
    /// Records cannot be published as they are.
    #[error(transparent)]
    Records(#[from] crate::records::Error),
    /// Too few replicas were given for the trust settings.
    #[non_exhaustive]
    NeedsReplicas {
        /// The settings.
        trust: Trust,
        /// The number of replicas.
        given: usize,
    },
    /// Two addresses lead to one replica, which would see two shares and so the function.
    #[non_exhaustive]
    SameReplica {
        /// One address.
        first: String,
        /// The other.
        second: String,
    },
    /// The scheme cannot run on this dataset with these replicas.
    #[non_exhaustive]
    Infeasible {
        /// The scheme.
        scheme: Scheme,
        /// Why, and the alternative.
        reason: String,
    },
    /// No replica that answered holds the dataset.
    #[non_exhaustive]
    UnknownDataset {
        /// The name that was asked for.
        name: String,
    },
    /// No replica that answered holds the version.
    #[non_exhaustive]
    UnknownVersion {
        /// The id that was asked for.
        version: Digest,
    },
    /// The manifest has no such file.
    #[non_exhaustive]
    UnknownFile {
        /// The name that was asked for.
        name: String,
        /// The closest name, if one is close.
        suggestion: Option<String>,
    },
    /// Every coefficient is zero. Two schemes cannot hide that, so all refuse it.
    ZeroFunction,

    /// The keys of a batch could not be matched to groups, which happens less than once in 2^40
    /// times. The query was sent all the same, so no replica can tell.
    Unmatched,

    // The replicas' faults.
    /// Too few replicas are reachable, hold one version, and answer.
    #[non_exhaustive]
    Unavailable {
        /// How many it takes.
        needed: usize,
        /// Those that dropped out.
        failures: Vec<Failure>,
    },
    /// The replicas show no statement by the publisher that can be accepted.
    #[non_exhaustive]
    Untrusted {
        /// The dataset.
        name: String,
        /// What is wrong with the best that they show.
        distrust: Distrust,
    },
    /// A following handle has been behind for longer than it may be.
    #[non_exhaustive]
    Stale {
        /// The dataset.
        name: String,
        /// How long it may be behind.
        max_lag: Duration,
        /// What keeps it from catching up.
        cause: String,
    },
    /// The records are sealed, and no replica would unseal the keys. Past a quota, a failure has the code
    /// `quota`, and says when it renews.
    #[non_exhaustive]
    Sealed {
        /// The dataset.
        name: String,
        /// What each replica that claims to have the seal key did.
        failures: Vec<Failure>,
    },
    /// The result failed its check, so some replica answered wrongly.
    Unverified,
    /// More replicas answered wrongly than the trust settings allow for.
    #[non_exhaustive]
    TooManyLiars {
        /// B.
        allowed: usize,
    },
    /// A version reached only some replicas, or none.
    #[non_exhaustive]
    Incomplete {
        /// The version.
        version: Digest,
        /// The replicas on which it is current.
        reached: Vec<String>,
        /// The others.
        failures: Vec<Failure>,
    },
    /// Some replicas may still have a dataset that was to be deleted.
    #[non_exhaustive]
    NotDeleted {
        /// Those replicas.
        failures: Vec<Failure>,
    },

    // This machine's faults.
    /// A local file could not be read or written.
    #[non_exhaustive]
    Io {
        /// What was tried.
        action: &'static str,
        /// On what.
        path: PathBuf,
        /// What the operating system said.
        reason: io::Error,
    },
    /// The operating system gave no random numbers, so no query can be private.
    #[non_exhaustive]
    NoRandomness {
        /// What it said.
        reason: String,
    },
}

/// Why the statements about a dataset cannot be accepted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Distrust {
    /// There is none by a key that was named.
    #[error("no replica shows a statement about it by the publisher's key")]
    Unsigned,
    /// The latest is past its time.
    #[error("the publisher's latest statement has expired")]
    Expired,
    /// The latest is older than one that this reader has seen.
    #[error(
        "the replicas show an older statement than one seen before, so they have been rolled back"
    )]
    RolledBack,
    /// Two have one sequence and different versions.
    #[error("the publisher signed two versions with one sequence")]
    Forked,
}

impl Error {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::Usage { message: message.into(), advice: None }
    }

    /// A mistake whose remedy the command line words in its own way.
    pub(crate) fn advised(fact: impl Into<String>, remedy: Remedy) -> Self {
        let advice = Advice { fact: fact.into(), remedy };
        Self::Usage { message: advice.worded(Remedy::to_string), advice: Some(advice.into()) }
    }

    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |reason| Self::Io { action, path: path.into(), reason }
    }

    /// What went wrong, less any remedy that takes a search or would be worded elsewhere.
    pub(crate) fn fact(&self) -> String {
        match self {
            Self::Usage { advice: Some(advice), .. } => advice.fact.clone(),
            Self::UnknownFile { name, .. } => format!("there is no file {name:?}"),
            Self::Table(crate::table::Error::UnknownSeries { series, .. }) => {
                format!("the table has no series {}", crate::text::Quoted(series))
            }
            other => other.to_string(),
        }
    }

    /// The message, with its remedies in `words`.
    #[doc(hidden)]
    pub fn worded(&self, words: Words) -> String {
        match self {
            Self::Usage { advice: Some(advice), .. } => advice.worded(words),
            Self::Usage { message, .. } => message.clone(),
            Self::Format(error) => error.to_string(),
            Self::Table(error) => error.worded(words),
            Self::Records(error) => error.to_string(),
            Self::NeedsReplicas { trust, given } => {
                let were = if *given == 1 { "was" } else { "were" };
                format!("{}, but {given} {were} given; name more replicas", needs(*trust))
            }
            Self::SameReplica { first, second } => {
                format!("{first} and {second} are the same replica; name each replica once")
            }
            Self::Infeasible { scheme, reason } => {
                format!("the {scheme} scheme cannot run here: {reason}")
            }
            Self::UnknownDataset { name } => {
                let list = words(&Remedy::ListDatasets);
                format!("there is no dataset {name:?}; {list}, or publish it")
            }
            Self::UnknownVersion { version } => {
                Remedy::ListVersions.after(&format!("no replica holds version {version}"), words)
            }
            Self::UnknownFile { name, suggestion: Some(closest) } => {
                format!("there is no file {name:?}; did you mean {closest:?}?")
            }
            Self::UnknownFile { name, suggestion: None } => {
                Remedy::ListFiles.after(&format!("there is no file {name:?}"), words)
            }
            Self::ZeroFunction => {
                "every coefficient is zero, and so is the result; make at least one nonzero".into()
            }
            Self::Unmatched => {
                "by a rare chance the keys did not fit into one query; look them up again".into()
            }
            Self::Unavailable { needed, failures } => format!(
                "fewer than the {needed} replicas needed can serve this; start or replace those \
                 that are down, and {}{}",
                words(&Remedy::SyncStale),
                list(failures, words)
            ),
            Self::Untrusted { name, distrust } => {
                Remedy::Sign.after(&format!("cannot trust {name:?}: {distrust}"), words)
            }
            Self::Stale { name, max_lag, cause } => format!(
                "{name:?} may have been out of date for over {max_lag:?}; have the operators bring \
                 the replicas up to date, or allow a longer lag. It is behind since {cause}"
            ),
            Self::Sealed { name, failures } if failures.is_empty() => format!(
                "{name:?} is sealed, and no replica that replied has its seal key; name the \
                 publisher's own replica too, or have its operator give it the key"
            ),
            Self::Sealed { name, failures } => {
                format!("cannot unseal keys of {name:?}{}", list(failures, words))
            }
            Self::Unverified => format!(
                "the result failed verification, so a replica answered wrongly; with four or more \
                 replicas, {}",
                words(&Remedy::AllowALiar)
            ),
            Self::TooManyLiars { allowed } => {
                let fact = format!("more than {allowed} of the replicas answered wrongly");
                Remedy::AllowMoreLiars.after(&fact, words)
            }
            Self::Incomplete { version, reached, failures } => format!(
                "{}; mend what is listed and run it again, which resumes{}",
                reached_only(*version, reached),
                list(failures, words)
            ),
            Self::NotDeleted { failures } => format!(
                "not every replica deleted it; mend what is listed and run it again{}",
                list(failures, words)
            ),
            Self::Io { action, path, reason } => {
                format!("cannot {action} {}: {reason}", printable(&path.to_string_lossy()))
            }
            Self::NoRandomness { reason } => format!(
                "the operating system has no random numbers ({reason}); allow access to them"
            ),
        }
    }
}

fn needs(trust: Trust) -> String {
    let Trust { collude, liars, spare } = trust;
    if trust == Trust::default() {
        return "private retrieval needs 2 replicas with different operators".into();
    }
    let needed = trust.replicas_needed();
    format!("collude {collude}, liars {liars} and spare {spare} need {needed} replicas")
}

fn reached_only(version: Digest, reached: &[String]) -> String {
    match reached {
        [] => format!("version {} reached no replica", version.short()),
        _ => format!("version {} reached only {}", version.short(), reached.join(", ")),
    }
}

fn list(failures: &[Failure], words: Words) -> String {
    failures.iter().map(|failure| format!("\n  {}", failure.worded(words))).collect()
}
