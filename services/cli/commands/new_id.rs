//! `blindsum new-id`.

use anyhow::Result;

use crate::{
    cli::{
        flags::Database,
        terminal::{note, say},
    },
    replica::store::{Missing, Store},
};

/// Make a copied database a replica of its own, for another operator
///
/// It gets a new id and keeps its datasets. Its tokens and its request log are deleted.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  blindsum backup --db replica.db seed.db\n  blindsum new-id --db seed.db"
)]
#[command(mut_arg("db", |db| db.default_value(None).env(None).global(false).required(true)))]
pub struct Args {
    #[command(flatten)]
    database: Database,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let renew = async |store: &Store| Ok(store.renew_identity().await?);
        let id = self.database.with(Missing::Refuse, renew).await?;
        say(id)?;
        note("that is the new id; the next `blindsum serve` makes a new admin token");
        Ok(())
    }
}
