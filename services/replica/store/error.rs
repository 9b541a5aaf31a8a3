//! Why the store refuses or fails, and what each database engine's codes mean.

use std::sync::Arc;

use blindsum_core::{Digest, FormatError};
use sqlx::{error::DatabaseError, postgres::PgDatabaseError, sqlite::SqliteError};

use crate::replica::task;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Each message ends with its remedy.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    // The caller gave something that is not allowed.
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("the version is not the hash of the manifest; correct it")]
    WrongVersionId,
    #[error("give the token a name of 1 to 100 printable characters")]
    BadTokenName,
    #[error("an admin can make any token, and so cannot be limited to datasets; give a lower role")]
    ScopedAdmin,
    #[error(
        "a mirror has all of the ciphertext, so it must not unseal; give the quota to a read token"
    )]
    MirrorWithQuota,
    #[error("a monitor reads only the metrics, and cannot unseal; give the quota to a read token")]
    MonitorWithQuota,
    #[error("the metrics cover every dataset, so a monitor cannot be limited to some; name none")]
    ScopedMonitor,

    // The caller named something that is not here.
    #[error("there is no dataset {0:?}; see GET /datasets")]
    UnknownDataset(String),
    #[error(
        "{dataset:?} has no version {} here; open the dataset again, or have it published again",
        version.short()
    )]
    UnknownVersion { dataset: String, version: Digest },
    #[error("that upload is finished or was pruned; offer its outline again")]
    UnknownUpload,
    #[error("there is no token with that id; see `blindsum token list`")]
    UnknownToken,

    // What is stored does not allow the change.
    #[error("the dataset keeps changing under this request; try again")]
    BaseChanged,
    #[error("that version is current; publish another, or delete the dataset")]
    VersionIsCurrent,
    #[error(
        "a publisher's statement names that version; have another signed, or delete the dataset"
    )]
    VersionIsSigned,
    #[error("that key has signed a statement with this sequence or a higher one; sign again")]
    StatementSuperseded,
    #[error("the target already has datasets; give an empty database")]
    TargetNotEmpty,
    #[error("the token that this form made has been revoked; send the form again for a new one")]
    TokenRevoked,

    // The caller's condition does not hold.
    #[error("{}", other_version(*.0))]
    OtherVersion(Option<Digest>),
    #[error(
        "that key has signed a statement with the sequence {0} since the base; start again from \
         that one"
    )]
    SignedSinceBase(u64),

    // What is stored is not what was written.
    #[error(
        "stored data is missing or fails its hash; publish the same files again, or run \
         `blindsum sync --at` with its id, to repair it"
    )]
    Damaged,
    #[error("{dataset} {version}: {}", Self::Damaged)]
    DamagedVersion { dataset: String, version: String },
    #[error("{0}")]
    UnknownRole(String),

    // The database or this process failed.
    #[error(
        "the replica's disk is full, and nothing was changed; free some space or run \
         `blindsum prune`, then try again. If that disk has room, check the database's temporary \
         folder"
    )]
    DiskFull,
    #[error("the database is busy or out of reach ({0}); try again shortly")]
    Unavailable(Arc<sqlx::Error>),
    #[error("the database failed ({0}); check its disk, and run `blindsum check`")]
    Database(Arc<sqlx::Error>),
    #[error(transparent)]
    Task(#[from] task::Failed),
}

fn other_version(current: Option<Digest>) -> String {
    match current {
        Some(current) => format!(
            "the current version is {current}, which If-Match does not name; start again from that one"
        ),
        None => "there is no such dataset for If-Match to match; leave that header out".into(),
    }
}

impl Error {
    pub fn unknown_version(dataset: &str, version: Digest) -> Self {
        Self::UnknownVersion { dataset: dataset.into(), version }
    }

    /// Whether the fault lies with what was asked, and not with the replica.
    pub fn is_refusal(&self) -> bool {
        match self {
            Self::Format(_)
            | Self::WrongVersionId
            | Self::BadTokenName
            | Self::ScopedAdmin
            | Self::MirrorWithQuota
            | Self::MonitorWithQuota
            | Self::ScopedMonitor
            | Self::VersionIsSigned
            | Self::StatementSuperseded
            | Self::UnknownDataset(_)
            | Self::UnknownVersion { .. }
            | Self::UnknownUpload
            | Self::UnknownToken
            | Self::BaseChanged
            | Self::OtherVersion(_)
            | Self::SignedSinceBase(_)
            | Self::VersionIsCurrent
            | Self::TokenRevoked
            | Self::TargetNotEmpty => true,
            Self::Damaged
            | Self::DamagedVersion { .. }
            | Self::UnknownRole(_)
            | Self::DiskFull
            | Self::Unavailable(_)
            | Self::Database(_)
            | Self::Task(_) => false,
        }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let trouble = match &error {
            sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut => Trouble::Passing,
            sqlx::Error::Database(reported) => Trouble::of(&**reported),
            _ => Trouble::Other,
        };
        match trouble {
            Trouble::DiskFull => Self::DiskFull,
            Trouble::Passing => Self::Unavailable(error.into()),
            Trouble::Other => Self::Database(error.into()),
        }
    }
}

/// Whether SQLite was refused a file that it had to make or write.
pub(super) fn is_unwritable(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(DatabaseError::code).unwrap_or_default();
    code.parse::<u32>().is_ok_and(|code| matches!(code as u8, sqlite::READONLY | sqlite::CANTOPEN))
}

/// SQLite's primary result codes.
mod sqlite {
    pub const BUSY: u8 = 5;
    pub const LOCKED: u8 = 6;
    pub const READONLY: u8 = 8;
    pub const FULL: u8 = 13;
    pub const CANTOPEN: u8 = 14;
}

/// PostgreSQL's SQLSTATE codes. The first two characters of a code are its class.
mod postgres {
    pub const DISK_FULL: &str = "53100";
    pub const TOO_MANY_CONNECTIONS: &str = "53300";

    pub const CONNECTION_EXCEPTION: &str = "08";
    pub const TRANSACTION_ROLLBACK: &str = "40";
    pub const OPERATOR_INTERVENTION: &str = "57";
}

/// What a database's own error means for the caller.
#[derive(Debug, PartialEq)]
enum Trouble {
    DiskFull,
    /// The statement may well succeed if it is run again in a moment.
    Passing,
    Other,
}

impl Trouble {
    fn of(error: &dyn DatabaseError) -> Self {
        let code = error.code().unwrap_or_default();
        if error.try_downcast_ref::<SqliteError>().is_some() {
            code.parse().map_or(Self::Other, Self::of_sqlite)
        } else if error.try_downcast_ref::<PgDatabaseError>().is_some() {
            Self::of_postgres(&code)
        } else {
            Self::Other
        }
    }

    fn of_sqlite(extended_code: u32) -> Self {
        // The low byte of an extended code is its primary code.
        match extended_code as u8 {
            sqlite::FULL => Self::DiskFull,
            sqlite::BUSY | sqlite::LOCKED => Self::Passing,
            _ => Self::Other,
        }
    }

    fn of_postgres(code: &str) -> Self {
        use postgres::{CONNECTION_EXCEPTION, OPERATOR_INTERVENTION, TRANSACTION_ROLLBACK};
        let class = code.get(..2).unwrap_or_default();
        match (class, code) {
            (_, postgres::DISK_FULL) => Self::DiskFull,
            (_, postgres::TOO_MANY_CONNECTIONS) => Self::Passing,
            (CONNECTION_EXCEPTION | TRANSACTION_ROLLBACK | OPERATOR_INTERVENTION, _) => {
                Self::Passing
            }
            _ => Self::Other,
        }
    }
}

#[cfg(test)]
mod tests {
    use sqlx::{Connection, Executor, SqliteConnection};

    use super::*;

    #[test]
    fn codes_are_sorted_by_what_the_caller_can_do() {
        // BUSY, LOCKED, BUSY_SNAPSHOT and LOCKED_SHAREDCACHE.
        for code in [5, 6, 517, 262] {
            assert_eq!(Trouble::of_sqlite(code), Trouble::Passing, "{code}");
        }
        // A lost connection, a deadlock, too many connections, and a shutdown.
        for code in ["08006", "40P01", "53300", "57P01"] {
            assert_eq!(Trouble::of_postgres(code), Trouble::Passing, "{code}");
        }
        assert_eq!(Trouble::of_postgres("53100"), Trouble::DiskFull);
        // A lack of memory is in the class of a full disk.
        assert_eq!(Trouble::of_postgres("53200"), Trouble::Other);
    }

    #[tokio::test]
    async fn a_full_sqlite_is_told_from_a_bad_statement() {
        let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
        db.execute("CREATE TABLE t (data BLOB); PRAGMA max_page_count = 2").await.unwrap();
        let full = db.execute("INSERT INTO t VALUES (zeroblob(1000000))").await.unwrap_err();
        assert!(matches!(full.into(), Error::DiskFull));
        let bad = db.execute("SELECT * FROM absent").await.unwrap_err();
        assert!(matches!(bad.into(), Error::Database(_)));
    }
}
