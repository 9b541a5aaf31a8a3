//! What a client tells its application while it works.

use crate::Warning;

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
    /// Encrypting records.
    Sealing,
}
