//! Why a file could not be put or deleted.

use std::io;

use blindsum_core::FormatError;

use crate::replica::{commit, engine, store, task};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    // The change is not allowed.
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("there is no file {0:.200?}; see the dataset's manifest")]
    UnknownFile(String),
    #[error("that is the dataset's only file; delete the dataset instead")]
    OnlyFile,
    #[error("this dataset is a table; publish the whole table again")]
    Table,

    // The temporary folder failed.
    #[error("{}", store::Error::DiskFull)]
    SpoolFull,
    #[error("{0}")]
    Spool(io::Error),

    // A step refused the change, or failed.
    #[error(transparent)]
    Commit(#[from] commit::Error),
    #[error(transparent)]
    Engine(#[from] engine::Error),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Task(#[from] task::Failed),
}

impl Error {
    /// Whether a publish or a prune got in the way, so that the edit can start over.
    pub(super) fn is_overtaken(&self) -> bool {
        use store::Error::{BaseChanged, UnknownUpload, UnknownVersion};
        match self {
            Self::Store(error)
            | Self::Engine(engine::Error::Store(error))
            | Self::Commit(commit::Error::Store(error)) => {
                matches!(error, BaseChanged | UnknownUpload | UnknownVersion { .. })
            }
            _ => false,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::SpoolFull,
            _ => Self::Spool(error),
        }
    }
}
