//! The `--db` flag of the operator's commands.

use anyhow::Result;

use crate::{
    cli::usage::usage,
    replica::store::{Location, Missing, Store},
};

#[derive(clap::Args)]
pub struct Database {
    /// The replica's database: a SQLite file, or a postgres:// URL
    // Plain text here, since clap quotes a value that it refuses, password and all.
    #[arg(long, value_name = "FILE|URL", env = "BLINDSUM_DB", default_value = "blindsum.db")]
    #[arg(hide_env_values = true, global = true)]
    db: String,
}

impl Database {
    pub fn location(&self) -> Result<Location> {
        self.db.parse().map_err(usage)
    }

    /// Runs `work` on the database, and closes it cleanly.
    pub async fn with<T>(
        &self,
        missing: Missing,
        work: impl AsyncFnOnce(&Store) -> Result<T>,
    ) -> Result<T> {
        with_store(&self.location()?, missing, work).await
    }
}

pub async fn with_store<T>(
    location: &Location,
    missing: Missing,
    work: impl AsyncFnOnce(&Store) -> Result<T>,
) -> Result<T> {
    using(Store::open(location, missing).await?, work).await
}

/// Runs work that only reads the store, and so can do with a file that cannot be written.
pub async fn reading_store<T>(
    location: &Location,
    work: impl AsyncFnOnce(&Store) -> Result<T>,
) -> Result<T> {
    using(Store::open_to_read(location).await?, work).await
}

async fn using<T>(mut store: Store, work: impl AsyncFnOnce(&Store) -> Result<T>) -> Result<T> {
    store.allow_slow_links();
    let outcome = work(&store).await;
    store.close().await;
    outcome
}
