//! `blindsum backup`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::{
    database::{Database, with_store},
    reading::check_target,
    terminal::note,
    usage,
};
use crate::{
    replica::store::{Location, Missing, Store},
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
        self.database
            .with(Missing::Refuse, async |store| copy_to_file(store, &self.file).await)
            .await?;
        note(format!(
            "backed up to {} ({})",
            self.file.display(),
            self.file.metadata()?.len().as_size()
        ));
        Ok(())
    }
}

/// Copies `source` to a new SQLite file, which appears only once it is whole.
pub async fn copy_to_file(source: &Store, path: &Path) -> Result<()> {
    check_target(path)?;
    // SQLite would apply a leftover log to the new file.
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    for taken in [path, Path::new(&log)] {
        ensure!(
            !taken.exists(),
            "{} exists; move it away, or choose another name",
            taken.display()
        );
    }
    let beside = std::path::absolute(path)?.with_file_name("");
    let folder = tempfile::Builder::new().prefix(".blindsum").tempdir_in(&beside);
    let folder = folder.with_context(|| format!("cannot write in {}", beside.display()))?;
    let partial = folder.path().join("copy.db");
    let location = Location::Sqlite(partial.clone());
    with_store(&location, Missing::Create, async |target| Ok(source.copy_to(target).await?))
        .await?;
    let is_whole = !folder.path().join("copy.db-wal").exists();
    ensure!(
        is_whole,
        "the copy could not be finished; check the free space in {}",
        beside.display()
    );
    std::fs::rename(partial, path)?;
    #[cfg(unix)]
    std::fs::File::open(beside)?.sync_all()?;
    Ok(())
}
