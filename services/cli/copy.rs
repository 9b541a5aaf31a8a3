//! Copies a replica's database into a SQLite file, for `backup` and `restore`.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{flags::with_store, target::check_target};
use crate::replica::store::{Location, Missing, Store, log_of};

/// Copies `source` to a new SQLite file, which appears only once it is whole.
pub async fn copy_to_file(source: &Store, path: &Path) -> Result<()> {
    check_target(path)?;
    // SQLite would apply a leftover log to the new file.
    for taken in [path, &log_of(path)] {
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
    let is_whole = !log_of(&partial).exists();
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
