//! `blindsum prune`.

use std::time::Duration;

use anyhow::Result;
use humantime::{format_duration, parse_duration};

use crate::{
    cli::{
        flags::Database,
        node::GRACE,
        terminal::{note, say},
    },
    replica::store::{Missing, Store},
    show::Show,
};

/// Remove old versions and abandoned uploads, and give their space back. The replica can keep running
#[derive(clap::Args)]
#[command(after_help = "Example:\n  blindsum prune --db replica.db --retention 7d")]
pub struct Args {
    #[command(flatten)]
    database: Database,
    /// Keep versions that were current, and uploads that were active, this recently
    #[arg(long, value_name = "DURATION", env = "BLINDSUM_RETENTION", default_value = "30d")]
    #[arg(value_parser = parse_duration)]
    retention: Duration,
    /// Also keep whatever was read or uploaded to this recently. Under 1m, a running retrieval may
    /// have to start again [default: 10m]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    grace: Option<Duration>,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        self.database.with(Missing::Refuse, async |store| self.prune(store).await).await
    }

    async fn prune(&self, store: &Store) -> Result<()> {
        let before = store.disk_bytes().await?;
        let grace = self.grace.unwrap_or(GRACE);
        let pruned = store.prune(self.retention, grace).await?;
        if pruned.in_use > 0 {
            note(format!(
                "kept {} that readers used in the last {}",
                pruned.in_use.counted("old version"),
                format_duration(grace)
            ));
        }
        say(format!(
            "removed {}, {} and {}; the database went from {} to {}",
            pruned.versions.counted("version"),
            pruned.uploads.counted("upload"),
            pruned.chunks.counted("chunk"),
            before.as_size(),
            store.disk_bytes().await?.as_size(),
        ))
    }
}
