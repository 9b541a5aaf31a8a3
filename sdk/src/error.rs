//! What can go wrong, sorted by who is at fault.

use std::{
    fmt, io,
    path::{Path, PathBuf},
};

use blindsum_core::{Digest, FormatError, name::printable};

use crate::{Scheme, Trust};

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Every message names a remedy, and none quotes a coefficient.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    // The caller's mistakes. All are found before any query is sent.
    /// An argument or setting cannot be used.
    #[error("{message}")]
    #[non_exhaustive]
    Usage {
        /// What is wrong, and the remedy.
        message: String,
    },
    /// A name, a coefficient or a file breaks a rule of the formats.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// Weights do not suit the table, or a table cannot be published as it is.
    #[error(transparent)]
    Table(#[from] crate::table::Error),
    /// Too few replicas were given for the trust settings.
    #[error("{}, but {given} {} given; name more replicas", needs(*trust), if *given == 1 { "was" } else { "were" })]
    #[non_exhaustive]
    NeedsReplicas {
        /// The settings.
        trust: Trust,
        /// The number of replicas.
        given: usize,
    },
    /// Two addresses lead to one replica, which would see two shares and so the function.
    #[error("{first} and {second} are the same replica; name each replica once")]
    #[non_exhaustive]
    SameReplica {
        /// One address.
        first: String,
        /// The other.
        second: String,
    },
    /// The scheme cannot run on this dataset with these replicas.
    #[error("the {scheme} scheme cannot run here: {reason}")]
    #[non_exhaustive]
    Infeasible {
        /// The scheme.
        scheme: Scheme,
        /// Why, and the alternative.
        reason: String,
    },
    /// No replica that answered holds the dataset.
    #[error("there is no dataset {name:?}; list the datasets with `blindsum ls`, or publish it")]
    #[non_exhaustive]
    UnknownDataset {
        /// The name that was asked for.
        name: String,
    },
    /// No replica that answered holds the version.
    #[error("no replica holds version {version}; see theirs with `blindsum status`")]
    #[non_exhaustive]
    UnknownVersion {
        /// The id that was asked for.
        version: Digest,
    },
    /// The manifest has no such file.
    #[error("there is no file {name:?}; {}", suggest(suggestion.as_deref()))]
    #[non_exhaustive]
    UnknownFile {
        /// The name that was asked for.
        name: String,
        /// The closest name, if one is close.
        suggestion: Option<String>,
    },
    /// Every coefficient is zero. Two schemes cannot hide that, so all refuse it.
    #[error("every coefficient is zero, and so is the result; make at least one nonzero")]
    ZeroFunction,

    // The replicas' faults.
    /// Too few replicas are reachable, hold one version, and answer.
    #[error(
        "fewer than the {needed} replicas needed can serve this; start or replace those that are down, \
         and bring stale ones up to date with `blindsum sync`{}",
        list(failures)
    )]
    #[non_exhaustive]
    Unavailable {
        /// How many it takes.
        needed: usize,
        /// Those that dropped out.
        failures: Vec<Failure>,
    },
    /// The result failed its check, so some replica answered wrongly.
    #[error(
        "the result failed verification, so a replica answered wrongly; with four or more \
         replicas, allowing for a liar (--liars 1) corrects it and names it"
    )]
    Unverified,
    /// More replicas answered wrongly than the trust settings allow for.
    #[error("more than {allowed} of the replicas answered wrongly; allow for more liars (--liars)")]
    #[non_exhaustive]
    TooManyLiars {
        /// B.
        allowed: usize,
    },
    /// A version reached only some replicas, or none.
    #[error("{}; mend what is listed and run it again, which resumes{}", reached_only(*version, reached), list(failures))]
    #[non_exhaustive]
    Incomplete {
        /// The version.
        version: Digest,
        /// The replicas on which it is current.
        reached: Vec<String>,
        /// The others.
        failures: Vec<Failure>,
    },

    // This machine's faults.
    /// A local file could not be read or written.
    #[error("cannot {action} {}: {reason}", printable(&path.to_string_lossy()))]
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
    #[error("the operating system has no random numbers ({reason}); allow access to them")]
    #[non_exhaustive]
    NoRandomness {
        /// What it said.
        reason: String,
    },
}

impl Error {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::Usage { message: message.into() }
    }

    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |reason| Self::Io { action, path: path.into(), reason }
    }
}

/// Why one replica could not do its part.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The replica's address.
    pub replica: String,
    /// The code of its problem document, such as `unknown-version`, if it sent one.
    pub code: Option<String>,
    /// What happened, safe to print.
    pub reason: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.replica, self.reason)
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

fn suggest(closest: Option<&str>) -> String {
    closest.map_or_else(
        || "list the files with `blindsum ls DATASET`".into(),
        |closest| format!("did you mean {closest:?}?"),
    )
}

fn reached_only(version: Digest, reached: &[String]) -> String {
    match reached {
        [] => format!("version {} reached no replica", version.short()),
        _ => format!("version {} reached only {}", version.short(), reached.join(", ")),
    }
}

fn list(failures: &[Failure]) -> String {
    failures.iter().map(|failure| format!("\n  {failure}")).collect()
}
