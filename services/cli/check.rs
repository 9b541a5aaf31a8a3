//! `blindsum check`.

use anyhow::{Result, ensure};

use super::{
    database::Database,
    terminal::{count, say},
};
use crate::replica::{
    check,
    store::{Missing, Store},
};

/// Check that a replica's database is sound. The replica can keep running
#[derive(clap::Args)]
#[command(after_help = "Example:\n  blindsum check --db replica.db --data")]
pub struct Args {
    #[command(flatten)]
    database: Database,
    /// Also read every file, and hold it against its hash
    #[arg(long)]
    data: bool,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        self.database.with(Missing::Refuse, async |store| self.check(store).await).await
    }

    async fn check(&self, store: &Store) -> Result<()> {
        let faults = store.structural_faults().await?;
        faults.iter().try_for_each(say)?;
        ensure!(
            faults.is_empty(),
            "the database file is damaged; restore a backup, or `sync` into a new one"
        );

        let (mut sound, mut damaged) = (0, 0);
        for dataset in store.datasets().await? {
            for summary in store.history(&dataset.name).await?.versions {
                match check(store, &dataset.name, summary.version, self.data).await {
                    Ok(()) => sound += 1,
                    Err(error) => match store.find_version(&dataset.name, summary.version).await {
                        // It was pruned while it was being checked.
                        Err(gone) if gone.status.is_client_error() => {}
                        _ => {
                            damaged += 1;
                            say(format!("{} {}: {error}", dataset.name, summary.version))?;
                        }
                    },
                }
            }
        }
        ensure!(
            damaged == 0,
            "{} damaged; repair or delete each, as said above",
            count(damaged, "version")
        );
        let depth = if self.data {
            "every file matches its hash"
        } else {
            "every chunk is there (--data also hashes them)"
        };
        say(format!("ok: {}, and {depth}", count(sound, "version")))
    }
}
