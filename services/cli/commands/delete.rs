//! `blindsum delete`.

use anyhow::{Result, bail};

use crate::cli::{
    flags::Replicas,
    terminal::{confirm, note},
    usage::usage,
};

/// Remove a dataset from every replica, with all of its versions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  blindsum delete maps")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let client = self.replicas.client()?;
        let dataset = &self.dataset;
        blindsum_core::name::check_dataset(dataset)?;
        if !self.yes {
            match confirm(format!("Delete every version of {dataset} from every replica?"))? {
                Some(true) => {}
                Some(false) => bail!("nothing was deleted"),
                None => return Err(usage("there is no terminal to ask on; confirm with --yes")),
            }
        }
        client.delete(dataset).await?;
        note(format!("deleted {dataset} from every replica"));
        Ok(())
    }
}
