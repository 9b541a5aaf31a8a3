//! `blindsum sync`.

use anyhow::{Result, ensure};
use blindsum_sdk::Client;

use crate::{
    cli::{
        advice::explain,
        flags::{At, Replicas, build},
        mirror,
        terminal::{confirm, note},
        usage::usage,
    },
    show::Show,
};

/// Bring new, stale or damaged replicas up to date from the others
///
/// The data passes through this machine, and every chunk is checked. It needs a publish token for
/// each replica that it changes. With --publisher it copies the version that was signed last, and a
/// mirror token will do for the replicas that have it.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  blindsum sync\n  blindsum sync maps --at \"$VERSION\"\n  \
                        blindsum sync feed --follow --publisher \"$PUBLIC\"")]
pub struct Args {
    /// The one dataset to copy [default: all]
    dataset: Option<String>,
    /// Make exactly this version current [default: the newest that half of the replicas hold]
    #[arg(long, value_name = "VERSION", requires = "dataset")]
    at: Option<At>,
    /// Without --publisher or --at, copy only a version that more than this many replicas hold
    #[arg(long, value_name = "B", default_value_t = 0)]
    liars: usize,
    /// Keep running, and copy each version as soon as the publisher has signed it
    #[arg(long, conflicts_with_all = ["at", "liars"])]
    follow: bool,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let settled = self.replicas.settle()?;
        let client = build(settled.builder)?;
        if self.follow {
            return self.follow(client, settled.has_publisher).await;
        }
        let datasets = match &self.dataset {
            Some(name) => vec![name.clone()],
            None => client.status().await?.datasets().into_iter().map(String::from).collect(),
        };
        ensure!(!datasets.is_empty(), "no replica in reach has a dataset; see `blindsum status`");
        let mut failed = 0_usize;
        for name in &datasets {
            match self.sync(&client, name, settled.has_publisher).await {
                Ok(()) => {}
                Err(error) if datasets.len() == 1 => return Err(error),
                Err(error) => {
                    note(format!("{name}: {}", explain(&error)));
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

    async fn follow(self, client: Client, has_publisher: bool) -> Result<()> {
        if !has_publisher {
            return Err(usage(
                "--follow copies only signed versions; name the key with --publisher",
            ));
        }
        match self.dataset {
            Some(name) => {
                blindsum_core::name::check_dataset(&name)?;
                match mirror::follow(client, name).await {}
            }
            None => match mirror::follow_all(&client).await? {},
        }
    }

    async fn sync(&self, client: &Client, name: &str, has_publisher: bool) -> Result<()> {
        let pinned = At::resolve(self.at.as_ref(), client, name, has_publisher).await?;
        if has_publisher && matches!(self.at, Some(At::Prefix(_))) {
            let answer = confirm("Copy it all the same?")?;
            ensure!(
                answer != Some(false),
                "nothing was copied; give --at the whole id, or leave it out to go by the key"
            );
        }
        let plan = client.plan_sync(name, pinned, self.liars).await?;
        if let Some(doubt) = plan.doubt() {
            let answer = confirm(format!("{name}: {doubt}\nCopy it all the same?"))?;
            ensure!(
                answer != Some(false),
                "nothing was copied; publish again, or give --at an id that you trust"
            );
        }
        for displacement in plan.displacements() {
            let answer = confirm(format!("{name}: {displacement}\nGo on?"))?;
            ensure!(
                answer != Some(false),
                "nothing was copied; sign the edits, or sync without them"
            );
        }
        let done = plan.run().await?;
        note(format!(
            "{name} is at version {} on every replica, after copying {}",
            done.version.short(),
            done.sent_bytes.as_size()
        ));
        Ok(())
    }
}
