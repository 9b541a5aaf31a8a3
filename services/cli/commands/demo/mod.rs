//! `blindsum demo`.

mod files;
mod records;
mod stage;
mod table;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use blindsum_sdk::table::Table;

use crate::cli::{flags::TableFlags, node::stop_signal, terminal::say};
use stage::Stage;

/// See it work: start two replicas, publish, retrieve privately, and check the result
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  blindsum demo\n  blindsum demo prices.csv\n  blindsum demo photos/ --keep-running"
)]
pub struct Args {
    /// A folder or a table of your own [default: generated samples]
    path: Option<PathBuf>,
    /// Leave the replicas running until Ctrl-C, and print how to use them
    #[arg(long)]
    keep_running: bool,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        if let Some(path) = &self.path {
            ensure!(
                path.exists(),
                "{} does not exist; give a folder, a table file, or nothing",
                path.display()
            );
        }
        let own_table = match self.path.as_deref().filter(|path| !path.is_dir()) {
            Some(path) => Some(self.table.read(path).await?),
            None => self.table.check_unused().map(|()| None)?,
        };
        let stop = stop_signal()?;
        let stage = Stage::start().await?;
        let outcome = tokio::select! {
            outcome = self.perform(&stage, own_table) => outcome,
            () = stop => Ok(()),
        };
        stage.close().await;
        outcome
    }

    async fn perform(&self, stage: &Stage, own_table: Option<Table>) -> Result<()> {
        say("Two replicas are running. What they see differs only where the secret is.")?;
        let commands = match (own_table, &self.path) {
            (Some(table), _) => table::show(stage, Some(table)).await?,
            (None, Some(folder)) => files::show(stage, Some(folder)).await?,
            (None, None) => {
                let mut commands = records::show(stage).await?;
                commands.extend(table::show(stage, None).await?);
                commands.extend(files::show(stage, None).await?);
                commands
            }
        };
        if !self.keep_running {
            return say("\nTo try the replicas and their dashboards yourself, add --keep-running.");
        }
        say("\nThe replicas keep running until Ctrl-C. In another terminal:\n")?;
        say(format!("  export BLINDSUM_REPLICAS={}", stage.urls().join(",")))?;
        say(format!("  export BLINDSUM_TOKEN={}\n  blindsum ls", stage.token))?;
        commands.iter().try_for_each(|command| say(format!("  {command}")))?;
        say("\nSign in to a dashboard with that token:\n")?;
        stage.urls().iter().try_for_each(|url| say(format!("  {url}/admin")))?;
        std::future::pending().await
    }
}

/// `word` as a shell must be given it.
fn quoted(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "._-/=".contains(c)) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
