//! `blindsum demo`.

mod files;
mod stage;

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::{serve::stop_signal, terminal::say};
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
        let stop = stop_signal()?;
        let stage = Stage::start().await?;
        let outcome = tokio::select! {
            outcome = self.perform(&stage) => outcome,
            () = stop => Ok(()),
        };
        stage.close().await;
        outcome
    }

    async fn perform(&self, stage: &Stage) -> Result<()> {
        say(format!(
            "Two replicas are running in a temporary folder, at {}.",
            stage.urls().join(" and ")
        ))?;
        let commands = files::show(stage, self.path.as_deref()).await?;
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
