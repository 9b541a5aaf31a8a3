//! `blindsum check`.

use anyhow::{Result, ensure};
use blindsum_core::protocol::Summary;

use crate::{
    cli::{
        flags::{Database, reading_store},
        terminal::say,
    },
    replica::{
        store::{self, Store},
        verify::{self, Audit},
    },
    show::Show,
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
        reading_store(&self.database.location()?, async |store| self.check(store).await).await
    }

    async fn check(&self, store: &Store) -> Result<()> {
        let faults = store.structural_faults().await?;
        faults.iter().try_for_each(say)?;
        ensure!(
            faults.is_empty(),
            "the database file is damaged; restore a backup, or `sync` into a new one"
        );

        let mut audit = Audit::new(store, self.data);
        let mut sound = 0_usize;
        let mut damaged = 0_usize;
        for dataset in store.datasets().await? {
            let versions = match store.history(&dataset.name).await {
                Err(error) if is_gone(&error) => continue,
                history => history?.versions,
            };
            for Summary { version, .. } in versions {
                match audit.check(&dataset.name, version).await {
                    Ok(()) => sound += 1,
                    // A database that is out of reach says nothing of its data.
                    Err(verify::Error::Store(error @ store::Error::Unavailable(_))) => {
                        return Err(error.into());
                    }
                    Err(error) => {
                        if !store
                            .find_version(&dataset.name, version)
                            .await
                            .is_err_and(|e| is_gone(&e))
                        {
                            damaged += 1;
                            say(format!("{} {version}: {error}", dataset.name))?;
                        }
                    }
                }
            }
        }
        ensure!(
            damaged == 0,
            "{} damaged; repair or delete each, as said above",
            damaged.counted("version")
        );
        let depth = if self.data {
            "every file matches its hash"
        } else {
            "every chunk is there (--data also hashes them)"
        };
        say(format!("ok: {}, and {depth}", sound.counted("version")))
    }
}

/// Whether it was deleted or pruned while the check ran.
fn is_gone(error: &store::Error) -> bool {
    matches!(error, store::Error::UnknownDataset(_) | store::Error::UnknownVersion { .. })
}
