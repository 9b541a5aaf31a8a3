//! Vets, opens and migrates a database.

use std::{path::Path, time::Duration};

use anyhow::{Context, anyhow, ensure};
use sqlx::{
    ConnectOptions, Connection, Executor, PgConnection, SqliteConnection,
    migrate::Migrator,
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{
        SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions,
        SqliteSynchronous,
    },
};

use super::{Location, Pools, Store};

static SQLITE: Migrator = sqlx::migrate!("migrations/sqlite");
static POSTGRES: Migrator = sqlx::migrate!("migrations/postgres");

const MIGRATIONS: &str = "_sqlx_migrations";
const NEWEST_MIGRATION: &str = "SELECT coalesce(max(version), 0) FROM _sqlx_migrations";

/// Has PostgreSQL give up on a node whose machine is gone within a minute, and so free its locks.
const KEEPALIVE: &str = "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 10; \
                         SET tcp_keepalives_count = 3; SET tcp_user_timeout = 50000";

const OWNER: &str = "check that the URL's user owns the database";

/// What to do where there is no replica yet.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Create,
    Refuse,
}

impl Store {
    /// Opens the database and brings its schema up to date. One that belongs to another program or
    /// to a newer release is refused before anything is written.
    pub async fn open(location: &Location, missing: Missing) -> anyhow::Result<Self> {
        let pools = match location {
            Location::Sqlite(path) => open_sqlite(path, missing).await,
            Location::Postgres(options) => open_postgres(options, missing).await,
        };
        pools.map(Self).with_context(|| format!("cannot open the database {location}"))
    }
}

async fn open_sqlite(path: &Path, missing: Missing) -> anyhow::Result<Pools> {
    let options = SqliteConnectOptions::new()
        // An absolute path is never one of SQLite's special names, such as `:memory:`.
        .filename(std::path::absolute(path)?)
        .busy_timeout(Duration::from_secs(30))
        // Any more chunks than this go cold before they are hashed, and fewer wake threads too often.
        .row_buffer_size(8)
        .disable_statement_logging();
    let (mut tables, mut newest) = (Vec::new(), 0);
    if path.exists() {
        let unreadable = |error| anyhow!("{error}; give --db a file that `blindsum serve` made");
        let mut db = SqliteConnection::connect_with(&options).await.map_err(unreadable)?;
        let listing = sqlx::query_scalar("SELECT name FROM sqlite_schema WHERE type = 'table'");
        tables = listing.fetch_all(&mut db).await.map_err(unreadable)?;
        if has(&tables, MIGRATIONS) {
            newest = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db).await?;
        }
        db.close().await?;
    }
    vet(&tables, newest, &SQLITE, missing)?;

    let mut writing = (options.clone().create_if_missing(true))
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("journal_size_limit", (128 << 20).to_string());
    if newest == 0 {
        // Setting these is a write, which would keep even `prune` from opening a full disk.
        writing = writing.page_size(64 << 10).auto_vacuum(SqliteAutoVacuum::Incremental);
    }
    let pool = |size| SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
    let writer = pool(1).connect_with(writing).await;
    let writer =
        writer.map_err(|error| anyhow!("{error}; check that its folder exists and is writable"))?;
    SQLITE.run(&writer).await?;
    let readers = pool(16).connect_lazy_with(options.pragma("query_only", "true"));
    Ok(Pools::Sqlite { readers, writer })
}

async fn open_postgres(options: &PgConnectOptions, missing: Missing) -> anyhow::Result<Pools> {
    let options = options.clone().disable_statement_logging();
    let connecting =
        tokio::time::timeout(Duration::from_secs(20), PgConnection::connect_with(&options));
    let remedy = "check that PostgreSQL runs there, and the URL's user, password and database";
    let mut db = connecting.await.context(remedy)?.map_err(|error| anyhow!("{error}; {remedy}"))?;
    let listing = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()";
    let (tables, mut newest) = (sqlx::query_scalar(listing).fetch_all(&mut db).await?, 0);
    if has(&tables, MIGRATIONS) {
        let reading = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db);
        newest = reading.await.map_err(|error| anyhow!("{error}; {OWNER}"))?;
    }
    vet(&tables, newest, &POSTGRES, missing)?;
    // sqlx holds a lock while it migrates, so nodes can start together.
    db.execute(KEEPALIVE).await?;
    POSTGRES.run(&mut db).await.map_err(|error| anyhow!("{error}; {OWNER}"))?;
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

fn has(tables: &[String], name: &str) -> bool {
    tables.iter().any(|table| table == name)
}

fn vet(tables: &[String], newest: i64, known: &Migrator, missing: Missing) -> anyhow::Result<()> {
    if tables.iter().all(|table| table == MIGRATIONS) {
        ensure!(
            missing == Missing::Create,
            "no replica is there; name the database that `blindsum serve` uses, or run that once to make it"
        );
    } else {
        let ours = newest > 0 && has(tables, "replica") && has(tables, "chunks");
        ensure!(ours, "it holds another program's tables; give --db an empty database");
    }
    let readable = newest == 0 || known.version_exists(newest);
    ensure!(readable, "a newer release of Blindsum wrote it; upgrade this one");
    Ok(())
}
