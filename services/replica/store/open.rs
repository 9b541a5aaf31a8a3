//! Vets, opens and migrates a database.

use std::{io, path::Path, sync::Arc, time::Duration};

use sqlx::{
    ConnectOptions, Connection, PgConnection, SqliteConnection,
    migrate::{MigrateError, Migrator},
    postgres::PgConnectOptions,
    sqlite::{
        SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions,
        SqliteSynchronous,
    },
};
use tempfile::TempDir;
use tokio::time::{error::Elapsed, timeout};

use super::{
    Location, Pools, Store,
    error::is_unwritable,
    memo::Memo,
    migrations::{POSTGRES, SQLITE},
    postgres::{Pool, keep_alive},
};

const MIGRATIONS: &str = "_sqlx_migrations";
const NEWEST_MIGRATION: &str = "SELECT coalesce(max(version), 0) FROM _sqlx_migrations";

const CHECK_OWNER: &str = "check that the URL's user owns the database";
const CHECK_SERVER: &str =
    "check that PostgreSQL runs there, and the URL's user, password and database";

/// A database that could not be opened. Its source says why, and gives the remedy.
#[derive(Debug, thiserror::Error)]
#[error("cannot open the database {location}")]
pub struct OpenError {
    location: String,
    source: Obstacle,
}

impl OpenError {
    pub(super) fn new(location: &Location, source: Obstacle) -> Self {
        Self { location: location.to_string(), source }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Obstacle {
    // It is not a database that this release can use.
    #[error(
        "no replica is there; name the database that `blindsum serve` uses, or run that once to \
         make it"
    )]
    NoReplica,
    #[error("it holds another program's tables; give --db an empty database")]
    ForeignTables,
    #[error("a newer release of Blindsum wrote it; upgrade this one")]
    NewerSchema,
    #[error("{0}; give --db a file that `blindsum serve` made")]
    UnreadableFile(sqlx::Error),

    // It is out of reach, or not ours to use.
    #[error("{0}; check that its folder exists and is writable")]
    UnwritableFile(sqlx::Error),
    #[error(
        "it has an older schema and a log beside it, and cannot be written; run this as its owner"
    )]
    OlderAndInUse,
    #[error(
        "it has an older schema, so it is read through a temporary copy, which failed ({0}); set \
         TMPDIR to a folder with room for one"
    )]
    NoScratch(io::Error),
    #[error("{CHECK_SERVER}")]
    SilentServer(#[from] Elapsed),
    #[error("{0}; {CHECK_SERVER}")]
    NoConnection(sqlx::Error),
    #[error("{0}; {CHECK_OWNER}")]
    UnreadableSchema(sqlx::Error),
    #[error("{0}; {CHECK_OWNER}")]
    UnwritableSchema(MigrateError),

    // Something failed that has no known remedy.
    #[error(transparent)]
    Path(#[from] io::Error),
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Migration(#[from] MigrateError),
}

impl Obstacle {
    /// For the first read of a SQLite file, which also makes the files of its log.
    fn of_listing(error: sqlx::Error) -> Self {
        if is_unwritable(&error) {
            Self::UnwritableFile(error)
        } else {
            Self::UnreadableFile(error)
        }
    }
}

/// What a database holds before it is migrated.
#[derive(Default)]
pub(super) struct Schema {
    tables: Vec<String>,
    /// The newest migration that has been applied, or 0.
    newest: i64,
}

/// What to do where there is no replica yet.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Create,
    Refuse,
}

impl Store {
    /// Opens the database and brings its schema up to date. One that belongs to another program or
    /// to a newer release is refused before anything is written.
    pub async fn open(location: &Location, missing: Missing) -> Result<Self, OpenError> {
        let pools = match location {
            Location::Sqlite(path) => open_sqlite(path, missing, None).await,
            Location::Postgres(options) => open_postgres(options, missing).await,
        };
        pools.map(Self).map_err(|source| OpenError::new(location, source))
    }
}

pub(super) fn sqlite_options(path: &Path) -> io::Result<SqliteConnectOptions> {
    Ok(SqliteConnectOptions::new()
        // An absolute path is never one of SQLite's special names, such as `:memory:`.
        .filename(std::path::absolute(path)?)
        .busy_timeout(Duration::from_secs(30))
        // On macOS a plain `fsync` leaves the data in the drive's cache. Other systems ignore this.
        .pragma("fullfsync", "true")
        // Any more chunks than this go cold before they are hashed, and fewer wake threads too often.
        .row_buffer_size(8)
        .disable_statement_logging())
}

pub(super) fn sqlite_pool(size: u32) -> SqlitePoolOptions {
    SqlitePoolOptions::new().max_connections(size).test_before_acquire(false)
}

pub(super) async fn sqlite_schema(options: &SqliteConnectOptions) -> Result<Schema, Obstacle> {
    let mut db = SqliteConnection::connect_with(options).await.map_err(Obstacle::UnreadableFile)?;
    let listing = sqlx::query_scalar("SELECT name FROM sqlite_schema WHERE type = 'table'");
    let tables = listing.fetch_all(&mut db).await.map_err(Obstacle::of_listing)?;
    let mut schema = Schema { tables, newest: 0 };
    if schema.has(MIGRATIONS) {
        schema.newest = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db).await?;
    }
    db.close().await?;
    Ok(schema)
}

/// `scratch` is the file's folder, if that is to go when the store does.
pub(super) async fn open_sqlite(
    path: &Path,
    missing: Missing,
    scratch: Option<Arc<TempDir>>,
) -> Result<Pools, Obstacle> {
    let options = sqlite_options(path)?;
    let schema = if path.exists() { sqlite_schema(&options).await? } else { Schema::default() };
    schema.vet(&SQLITE, missing)?;

    let mut writing = (options.clone().create_if_missing(true))
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("journal_size_limit", (128 << 20).to_string());
    if schema.newest == 0 {
        // Setting these is a write, which would keep even `prune` from opening a full disk.
        writing = writing.page_size(64 << 10).auto_vacuum(SqliteAutoVacuum::Incremental);
    }
    let writer = sqlite_pool(1).connect_with(writing).await.map_err(Obstacle::UnwritableFile)?;
    SQLITE.run(&writer).await?;
    let memo = Memo::watching(options.get_filename()).into();
    let readers = sqlite_pool(16).connect_lazy_with(options.pragma("query_only", "true"));
    Ok(Pools::Sqlite { readers, writer, memo, _scratch: scratch })
}

async fn open_postgres(options: &PgConnectOptions, missing: Missing) -> Result<Pools, Obstacle> {
    let options = options.clone().disable_statement_logging();
    let connecting = timeout(Duration::from_secs(20), PgConnection::connect_with(&options));
    let mut db = connecting.await?.map_err(Obstacle::NoConnection)?;
    let readers = Pool::new(&options, 12, Duration::from_secs(5));
    let writers = Pool::new(&options, 4, Duration::from_secs(30));
    let watch = writers.watch(&mut db).await.map_err(Obstacle::NoConnection)?;
    watch.over(migrate_postgres(db, missing)).await?;
    Ok(Pools::Postgres { readers, writers })
}

async fn migrate_postgres(mut db: PgConnection, missing: Missing) -> Result<(), Obstacle> {
    let listing = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()";
    let tables = sqlx::query_scalar(listing).fetch_all(&mut db).await?;
    let mut schema = Schema { tables, newest: 0 };
    if schema.has(MIGRATIONS) {
        let reading = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db);
        schema.newest = reading.await.map_err(Obstacle::UnreadableSchema)?;
    }
    schema.vet(&POSTGRES, missing)?;
    // sqlx holds a lock while it migrates, so nodes can start together.
    keep_alive(&mut db).await?;
    POSTGRES.run(&mut db).await.map_err(Obstacle::UnwritableSchema)?;
    Ok(db.close().await?)
}

impl Schema {
    fn has(&self, name: &str) -> bool {
        self.tables.iter().any(|table| table == name)
    }

    pub(super) fn is_behind(&self, known: &Migrator) -> bool {
        known.iter().any(|migration| migration.version > self.newest)
    }

    pub(super) fn vet(&self, known: &Migrator, missing: Missing) -> Result<(), Obstacle> {
        let is_empty = self.tables.iter().all(|table| table == MIGRATIONS);
        if is_empty && missing == Missing::Refuse {
            return Err(Obstacle::NoReplica);
        }
        let is_ours = self.newest > 0 && self.has("replica") && self.has("chunks");
        if !is_empty && !is_ours {
            return Err(Obstacle::ForeignTables);
        }
        if self.newest != 0 && !known.version_exists(self.newest) {
            return Err(Obstacle::NewerSchema);
        }
        Ok(())
    }
}
