//! `blindsum restore`.

use anyhow::Result;

use crate::{
    cli::{
        copy::copy_to_file,
        flags::{Database, reading_store, with_store},
        terminal::note,
        usage::usage,
    },
    replica::store::{Location, Missing, Store},
};

/// Fill a new database from a backup, or move a replica between SQLite and PostgreSQL
///
/// The copy is the same replica, with the same id, versions and tokens.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum restore monday.db --db replica.db
  blindsum restore replica.db --db postgres://blindsum@db.internal/blindsum")]
pub struct Args {
    /// A backup, or any replica's database
    #[arg(value_name = "FROM")]
    source: String,
    #[command(flatten)]
    database: Database,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let from: Location = self.source.parse().map_err(usage)?;
        let to = self.database.location()?;
        reading_store(&from, async |source| copy(source, &to).await).await?;
        note(format!(
            "restored {from} to {to}; `blindsum check --data` with the same --db reads it all back"
        ));
        Ok(())
    }
}

async fn copy(source: &Store, to: &Location) -> Result<()> {
    match to {
        Location::Sqlite(path) => copy_to_file(source, path).await,
        Location::Postgres(_) => {
            with_store(to, Missing::Create, async |target| Ok(source.copy_to(target).await?)).await
        }
    }
}
