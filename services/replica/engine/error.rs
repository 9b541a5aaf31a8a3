//! Why the engine gives no answer. No message quotes a query.

use std::{io, sync::Arc};

use crate::replica::{store, task};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// It can be cloned, since every query that shares a scan hears of its failure.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    // The engine has too much to do.
    #[error("the replica has too many queries waiting; try again shortly")]
    QueueFull,
    #[error("the replica has too many versions in use; try again shortly")]
    TooManyVersions,

    // The version or its data cannot be had.
    #[error(transparent)]
    Store(#[from] store::Error),

    // The system withheld something.
    #[error("{0}")]
    NoMemory(Arc<io::Error>),

    // There is a bug.
    #[error("the scan failed; report this as a bug")]
    ScanFailed,
    #[error(transparent)]
    Task(#[from] task::Failed),
}
