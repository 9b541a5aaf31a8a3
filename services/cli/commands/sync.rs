//! `blindsum sync`.

use anyhow::{Result, ensure};

use crate::{
    cli::{
        advice::words,
        flags::{At, Replicas},
        terminal::note,
    },
    show::Show,
};

/// Bring new, stale or damaged replicas up to date from the others
///
/// The data passes through this machine, and every chunk is checked. It needs a publish token for
/// each replica.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  blindsum sync\n  blindsum sync maps --at \"$VERSION\"")]
pub struct Args {
    /// The one dataset to copy [default: all]
    dataset: Option<String>,
    /// Make exactly this version current [default: the newest that half of the replicas hold]
    #[arg(long, value_name = "VERSION", requires = "dataset")]
    at: Option<At>,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let client = self.replicas.client()?;
        let datasets = match self.dataset {
            Some(name) => vec![name],
            None => client.status().await?.datasets().into_iter().map(String::from).collect(),
        };
        ensure!(!datasets.is_empty(), "no replica in reach has a dataset; see `blindsum status`");
        let mut failed = 0_usize;
        for name in &datasets {
            let pinned = At::resolve(self.at.as_ref(), &client, name).await?;
            match client.sync(name, pinned).await {
                Ok(done) => {
                    let sent = done.sent_bytes.as_size();
                    note(format!(
                        "{name} is at version {} on every replica, after copying {sent}",
                        done.version.short()
                    ));
                }
                Err(error) if datasets.len() == 1 => return Err(error.into()),
                Err(error) => {
                    note(format!("{name}: {}", error.worded(words)));
                    failed += 1;
                }
            }
        }
        ensure!(
            failed == 0,
            "{} could not be brought up to date; see above",
            failed.counted("dataset")
        );
        Ok(())
    }
}
