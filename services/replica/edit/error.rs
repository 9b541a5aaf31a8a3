//! Why a file or a record could not be put or deleted. No message quotes a key or a value.

use std::io;

use blindsum_core::{FormatError, Kind, internal::records::MAX_KEY_BYTES};

use crate::replica::{commit, engine, store, task};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    // The change is not allowed.
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("there is no file {0:.200?}; see the dataset's manifest")]
    UnknownFile(String),
    #[error("that is the dataset's only file; delete the dataset instead")]
    OnlyFile,
    #[error("{}", way_to_change(*.0))]
    WrongKind(Kind),
    #[error("these records have a key type or a seal; change them with `blindsum update`")]
    NotPlain,
    #[error("there is no dataset {0:?}; publish it first, with `blindsum publish --records`")]
    NoRecords(String),
    #[error("the dataset has no such key; check its spelling")]
    UnknownKey,
    #[error("the size of a key in bytes is past the limit of {MAX_KEY_BYTES}; shorten it")]
    LongKey,
    #[error("a value has the columns {0:?}; send a JSON object or array with one string for each")]
    Cells(Vec<String>),

    // The temporary folder failed.
    #[error(
        "the replica's temporary folder is full, and nothing was changed; its operator should free \
         some space there or set TMPDIR, or use `blindsum publish`, which needs none"
    )]
    SpoolFull,
    #[error("the replica's temporary folder failed ({0}); its operator should check TMPDIR")]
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

fn way_to_change(kind: Kind) -> &'static str {
    match kind {
        Kind::Records => "this dataset holds records; use /datasets/{name}/records/{key}",
        _ if kind.is_folder() => "this dataset holds files; use /datasets/{name}/files/{path}",
        _ if kind.has_series() => "this dataset is a table; publish the whole table again",
        _ => "this dataset can only be changed whole; publish it again",
    }
}

impl Error {
    /// Whether a publish or a prune got in the way, so that the edit can start over.
    pub(super) fn is_overtaken(&self) -> bool {
        use store::Error::{BaseChanged, UnknownUpload, UnknownVersion};
        match self {
            Self::Store(error)
            | Self::Engine(engine::Error::Store(error))
            | Self::Commit(commit::Error::Store(error))
            | Self::Commit(commit::Error::Engine(engine::Error::Store(error))) => {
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
