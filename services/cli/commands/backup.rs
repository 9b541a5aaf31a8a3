//! `blindsum backup`.

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    cli::{
        copy::copy_to_file,
        flags::{Database, reading_store},
        terminal::note,
        usage::usage,
    },
    show::Show,
};

/// Copy a replica, as it is at one moment, into a new SQLite file. The replica can keep running
#[derive(clap::Args)]
#[command(after_help = "Example:\n  blindsum backup --db replica.db monday.db")]
pub struct Args {
    /// The file to make
    file: PathBuf,
    #[command(flatten)]
    database: Database,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        if self.file.to_string_lossy().contains("://") {
            return Err(usage(
                "a backup is a file; to copy into PostgreSQL, use `blindsum restore`",
            ));
        }
        let location = self.database.location()?;
        reading_store(&location, async |store| copy_to_file(store, &self.file).await).await?;
        note(format!(
            "backed up to {} ({})",
            self.file.display(),
            self.file.metadata()?.len().as_size()
        ));
        Ok(())
    }
}
