//! Vets, opens and migrates a database.

use std::{io, path::Path, time::Duration};

use sqlx::{
    ConnectOptions, Connection, Executor, PgConnection, SqliteConnection,
    migrate::{MigrateError, Migrator},
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{
        SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions,
        SqliteSynchronous,
    },
};
use tokio::time::{error::Elapsed, timeout};

use super::{Location, Pools, Store};

static SQLITE: Migrator = sqlx::migrate!("migrations/sqlite");
static POSTGRES: Migrator = sqlx::migrate!("migrations/postgres");

const MIGRATIONS: &str = "_sqlx_migrations";
const NEWEST_MIGRATION: &str = "SELECT coalesce(max(version), 0) FROM _sqlx_migrations";

/// Has PostgreSQL give up on a node whose machine is gone within a minute, and so free its locks.
const KEEPALIVE: &str = "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 10; \
                         SET tcp_keepalives_count = 3; SET tcp_user_timeout = 50000";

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

#[derive(Debug, thiserror::Error)]
enum Obstacle {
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

/// What a database holds before it is migrated.
#[derive(Default)]
struct Schema {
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
            Location::Sqlite(path) => open_sqlite(path, missing).await,
            Location::Postgres(options) => open_postgres(options, missing).await,
        };
        pools.map(Self).map_err(|source| OpenError { location: location.to_string(), source })
    }
}

async fn open_sqlite(path: &Path, missing: Missing) -> Result<Pools, Obstacle> {
    let options = SqliteConnectOptions::new()
        // An absolute path is never one of SQLite's special names, such as `:memory:`.
        .filename(std::path::absolute(path)?)
        .busy_timeout(Duration::from_secs(30))
        // Any more chunks than this go cold before they are hashed, and fewer wake threads too often.
        .row_buffer_size(8)
        .disable_statement_logging();
    let mut schema = Schema::default();
    if path.exists() {
        let mut db =
            SqliteConnection::connect_with(&options).await.map_err(Obstacle::UnreadableFile)?;
        let listing = sqlx::query_scalar("SELECT name FROM sqlite_schema WHERE type = 'table'");
        schema.tables = listing.fetch_all(&mut db).await.map_err(Obstacle::UnreadableFile)?;
        if schema.has(MIGRATIONS) {
            schema.newest = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db).await?;
        }
        db.close().await?;
    }
    schema.vet(&SQLITE, missing)?;

    let mut writing = (options.clone().create_if_missing(true))
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("journal_size_limit", (128 << 20).to_string());
    if schema.newest == 0 {
        // Setting these is a write, which would keep even `prune` from opening a full disk.
        writing = writing.page_size(64 << 10).auto_vacuum(SqliteAutoVacuum::Incremental);
    }
    let pool = |size| SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
    let writer = pool(1).connect_with(writing).await.map_err(Obstacle::UnwritableFile)?;
    SQLITE.run(&writer).await?;
    let readers = pool(16).connect_lazy_with(options.pragma("query_only", "true"));
    Ok(Pools::Sqlite { readers, writer })
}

async fn open_postgres(options: &PgConnectOptions, missing: Missing) -> Result<Pools, Obstacle> {
    let options = options.clone().disable_statement_logging();
    let connecting = timeout(Duration::from_secs(20), PgConnection::connect_with(&options));
    let mut db = connecting.await?.map_err(Obstacle::NoConnection)?;
    let listing = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()";
    let tables = sqlx::query_scalar(listing).fetch_all(&mut db).await?;
    let mut schema = Schema { tables, newest: 0 };
    if schema.has(MIGRATIONS) {
        let reading = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db);
        schema.newest = reading.await.map_err(Obstacle::UnreadableSchema)?;
    }
    schema.vet(&POSTGRES, missing)?;
    // sqlx holds a lock while it migrates, so nodes can start together.
    db.execute(KEEPALIVE).await?;
    POSTGRES.run(&mut db).await.map_err(Obstacle::UnwritableSchema)?;
    db.close().await?;

    let pool = |size, patience| {
        PgPoolOptions::new()
            .max_connections(size)
            .acquire_timeout(Duration::from_secs(patience))
            .after_connect(|db, _| Box::pin(async { db.execute(KEEPALIVE).await.map(drop) }))
            .connect_lazy_with(options.clone())
    };
    Ok(Pools::Postgres { readers: pool(12, 5), writers: pool(4, 30) })
}

impl Schema {
    fn has(&self, name: &str) -> bool {
        self.tables.iter().any(|table| table == name)
    }

    fn vet(&self, known: &Migrator, missing: Missing) -> Result<(), Obstacle> {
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
