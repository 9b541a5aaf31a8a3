//! Finds, vets, opens and migrates a database.

use std::{
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::{
    ConnectOptions, Connection, PgConnection, SqliteConnection,
    migrate::Migrator,
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{
        SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions,
        SqliteSynchronous,
    },
};

use super::{Pools, Store};

static SQLITE: Migrator = sqlx::migrate!("migrations/sqlite");
static POSTGRES: Migrator = sqlx::migrate!("migrations/postgres");

const NEWEST_MIGRATION: &str = "SELECT coalesce(max(version), 0) FROM _sqlx_migrations";

/// Where a database is. It prints without a password.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

/// What to do where there is no replica yet.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Create,
    Refuse,
}

impl FromStr for Location {
    type Err = anyhow::Error;

    /// No error quotes `text`, which may hold a password.
    fn from_str(text: &str) -> anyhow::Result<Self> {
        match text.split_once("://") {
            None => Ok(Self::Sqlite(text.strip_prefix("sqlite:").unwrap_or(text).into())),
            Some(("sqlite", path)) => Ok(Self::Sqlite(path.into())),
            Some(("postgres" | "postgresql", _)) => match text.parse::<PgConnectOptions>() {
                Ok(options) => Ok(Self::Postgres(options.into())),
                Err(_) => bail!(
                    "the database URL is malformed; write postgres://USER:PASSWORD@HOST:PORT/NAME, \
                     with any of @ : / # ? in the password percent-encoded"
                ),
            },
            Some(_) => bail!("the database must be a SQLite file or a postgres:// URL"),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(options) => {
                let name = options.get_database().unwrap_or_default();
                write!(f, "postgres://{}:{}/{name}", options.get_host(), options.get_port())
            }
        }
    }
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
        .row_buffer_size(32)
        .disable_statement_logging();
    let (mut tables, mut newest) = (Vec::new(), 0);
    if path.exists() {
        let unreadable = |error| anyhow!("{error}; give --db a file that `blindsum serve` made");
        let mut db = SqliteConnection::connect_with(&options).await.map_err(unreadable)?;
        let listing = sqlx::query_scalar("SELECT name FROM sqlite_schema WHERE type = 'table'");
        tables = listing.fetch_all(&mut db).await.map_err(unreadable)?;
        newest = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db).await.unwrap_or(0);
        db.close().await?;
    }
    vet(&tables, newest, &SQLITE, missing)?;

    let writing = (options.clone().create_if_missing(true))
        .page_size(64 << 10)
        .auto_vacuum(SqliteAutoVacuum::Incremental)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("journal_size_limit", (128 << 20).to_string());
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
    let tables = sqlx::query_scalar(listing).fetch_all(&mut db).await?;
    let newest = sqlx::query_scalar(NEWEST_MIGRATION).fetch_one(&mut db).await.unwrap_or(0);
    vet(&tables, newest, &POSTGRES, missing)?;
    // sqlx holds a lock while it migrates, so nodes can start together.
    POSTGRES.run(&mut db).await?;
    db.close().await?;
    let pool = PgPoolOptions::new().max_connections(16).acquire_timeout(Duration::from_secs(5));
    Ok(Pools::Postgres(pool.connect_lazy_with(options)))
}

fn vet(tables: &[String], newest: i64, known: &Migrator, missing: Missing) -> anyhow::Result<()> {
    if tables.iter().all(|table| table == "_sqlx_migrations") {
        ensure!(
            missing == Missing::Create,
            "no replica is there; give --db the one that `serve` uses"
        );
    } else {
        let ours =
            ["replica", "chunks"].iter().all(|name| tables.iter().any(|table| table == name));
        ensure!(ours, "it holds another program's tables; give --db an empty database");
    }
    let readable = newest == 0 || known.version_exists(newest);
    ensure!(readable, "a newer release of Blindsum wrote it; upgrade this one");
    Ok(())
}
