//! The source of truth: SQLite or PostgreSQL, through the same SQL wherever that can be done.

mod changes;
mod chunks;
mod condition;
mod copy;
mod downloads;
mod error;
mod holdings;
mod location;
mod marks;
mod memo;
mod migrations;
mod open;
mod pages;
mod postgres;
mod prune;
mod quotas;
mod read_only;
mod receipts;
mod requests;
mod scope;
mod sign_ins;
mod space;
mod sql;
mod standing;
mod statements;
mod tokens;
mod traffic;
mod uploads;
mod versions;

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

pub use changes::Change;
pub use chunks::batches;
pub use condition::{Base, Condition};
pub use downloads::Stored;
pub use error::{Error, Result};
pub use holdings::Inquiry;
pub use location::Location;
pub use open::Missing;
pub use pages::{Described, PageSizes, Paged};
pub use quotas::Quota;
pub use read_only::log_of;
pub use receipts::Sent;
pub use requests::{Request, Totals};
pub use scope::Scope;
pub use space::Space;
use sqlx::SqlitePool;
pub use standing::Standing;
use tempfile::TempDir;
pub use tokens::{Grant, Revoked, Role, Seed, Token, random_seed};
pub use traffic::{Filter, Place};
pub use uploads::Upload;

use sql::{Session, values};

/// The one row that `PRAGMA integrity_check` gives when it finds nothing.
const SQLITE_IS_SOUND: &str = "ok";

/// One replica's database. Clones share their connections.
#[derive(Clone)]
pub struct Store(Pools);

#[derive(Clone)]
enum Pools {
    /// SQLite has one writer at a time, and a pool of one makes them queue fairly.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
        memo: Arc<memo::Memo>,
        /// The folder of a file that is only a temporary copy.
        _scratch: Option<Arc<TempDir>>,
    },
    /// Writers wait for locks, and must not take every connection from the readers meanwhile.
    Postgres { readers: postgres::Pool, writers: postgres::Pool },
}

impl Store {
    /// Lets a statement take any time to travel, as an operator's command over a slow link needs.
    pub fn allow_slow_links(&mut self) {
        if let Pools::Postgres { readers, writers } = &mut self.0 {
            readers.allows_slow_links = true;
            writers.allows_slow_links = true;
        }
    }

    /// A connection for single statements that only read.
    async fn read(&self) -> Result<Session> {
        Ok(match &self.0 {
            Pools::Sqlite { readers, .. } => Session::Sqlite(readers.acquire().await?),
            Pools::Postgres { readers, .. } => Session::Postgres(readers.lease().await?),
        })
    }

    /// A transaction that reads one moment's state.
    async fn snapshot(&self) -> Result<Session> {
        Ok(match &self.0 {
            Pools::Sqlite { readers, .. } => Session::SqliteTransaction(readers.begin().await?),
            Pools::Postgres { readers, .. } => {
                let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
                Session::Postgres(readers.begin(begin).await?)
            }
        })
    }

    /// A transaction for writes that are right in any order.
    async fn write(&self) -> Result<Session> {
        Ok(match &self.0 {
            Pools::Sqlite { writer, .. } => {
                Session::SqliteTransaction(writer.begin_with("BEGIN IMMEDIATE").await?)
            }
            Pools::Postgres { writers, .. } => {
                // Whatever the server's default, a statement must see all that came before a lock.
                let begin = "BEGIN ISOLATION LEVEL READ COMMITTED";
                Session::Postgres(writers.begin(begin).await?)
            }
        })
    }

    /// A transaction that no other such transaction overlaps, in any process.
    async fn exclusive(&self) -> Result<Session> {
        let mut session = self.write().await?;
        if !session.is_sqlite() {
            session.run("SELECT id FROM replica FOR UPDATE", values![]).await?;
        }
        Ok(session)
    }

    /// Waits until no other node is editing, and keeps them waiting until the result is dropped.
    /// Without turns, a busy node would win every race against the others.
    pub async fn turn_to_edit(&self) -> Result<impl Send + use<>> {
        let Pools::Postgres { readers, .. } = &self.0 else { return Ok(None) };
        let mut session = Session::Postgres(readers.begin("BEGIN").await?);
        session.run("SELECT pg_advisory_xact_lock(1)", values![]).await?;
        Ok(Some(session))
    }

    pub async fn replica_id(&self) -> Result<String> {
        self.read().await?.scalar("SELECT id FROM replica", values![]).await
    }

    /// Whether nodes on other machines may be serving the same database.
    pub fn may_be_shared(&self) -> bool {
        matches!(self.0, Pools::Postgres { .. })
    }

    /// The name of the database engine.
    pub fn engine(&self) -> &'static str {
        match self.0 {
            Pools::Sqlite { .. } => "SQLite",
            Pools::Postgres { .. } => "PostgreSQL",
        }
    }

    /// The space that the database takes on disk.
    pub async fn disk_bytes(&self) -> Result<u64> {
        let mut session = self.read().await?;
        let sql = session.dialect(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
            "SELECT pg_database_size(current_database())",
        );
        Ok(session.scalar::<i64>(sql, values![]).await? as u64)
    }

    /// What SQLite finds wrong with its own file. PostgreSQL has tools of its own for that.
    pub async fn structural_faults(&self) -> Result<Vec<String>> {
        let mut session = self.read().await?;
        if !session.is_sqlite() {
            return Ok(Vec::new());
        }
        // It looks every chunk up in the index, and would otherwise read a page for each.
        session.run("PRAGMA cache_size = -262144", values![]).await?;
        let findings: Vec<(String,)> = session.all("PRAGMA integrity_check", values![]).await?;
        let findings = findings.into_iter().map(|(finding,)| finding);
        Ok(findings.filter(|finding| finding != SQLITE_IS_SOUND).collect())
    }

    /// Waits for the connections to close. The last one folds SQLite's log into the main file.
    pub async fn close(&self) {
        match &self.0 {
            Pools::Sqlite { readers, writer, memo, .. } => {
                memo.close();
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres { readers, writers } => {
                readers.close().await;
                writers.close().await;
            }
        }
    }
}

/// The time since 1970.
pub fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// The moment `age` ago, in seconds since 1970.
fn ago(age: Duration) -> u64 {
    since_epoch().saturating_sub(age).as_secs()
}

fn now() -> u64 {
    ago(Duration::ZERO)
}
