//! Opens a SQLite file that must stay as it is: one that cannot be written, such as a backup in a
//! read-only folder, or one that an older release may yet have to open.

use std::{
    fs::File,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    Location, Missing, Pools, Store,
    migrations::SQLITE,
    open::{Obstacle, OpenError, open_sqlite, sqlite_options, sqlite_pool, sqlite_schema},
};

impl Store {
    /// Opens a replica for work that only reads, and so needs no right to write to it.
    pub async fn open_to_read(location: &Location) -> Result<Self, OpenError> {
        match location {
            Location::Sqlite(path) if is_read_only(path) || is_older_and_at_rest(path).await => {
                open(path).await.map(Self).map_err(|source| OpenError::new(location, source))
            }
            _ => Self::open(location, Missing::Refuse).await,
        }
    }
}

/// Whether the file, or the folder in which SQLite would keep its log, refuses writes.
fn is_read_only(path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    let is_refused = |attempt: io::Result<File>| {
        let kind = attempt.err().map(|error| error.kind());
        matches!(kind, Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem))
    };
    is_refused(File::options().write(true).open(&path))
        || is_refused(tempfile::tempfile_in(path.with_file_name("")))
}

/// Whether the file has an older schema, and no log that a running replica would keep beside it.
async fn is_older_and_at_rest(path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    let Ok(options) = sqlite_options(&path) else { return false };
    if log_of(&path).exists() {
        return false;
    }
    let schema = sqlite_schema(&options.read_only(true).immutable(true)).await;
    schema.is_ok_and(|schema| schema.is_behind(&SQLITE))
}

async fn open(path: &Path) -> Result<Pools, Obstacle> {
    let path = path.canonicalize()?;
    // SQLite reads without making files of its own only if it is promised that nothing changes.
    // It then ignores any log, so with one the promise is not made.
    let has_log = log_of(&path).exists();
    let options = sqlite_options(&path)?.read_only(true).immutable(!has_log);
    let schema = sqlite_schema(&options).await?;
    schema.vet(&SQLITE, Missing::Refuse)?;
    if schema.is_behind(&SQLITE) {
        if has_log {
            return Err(Obstacle::OlderAndInUse);
        }
        return open_copy(&path).await;
    }
    let readers = sqlite_pool(16).connect_lazy_with(options);
    Ok(Pools::Sqlite { writer: readers.clone(), readers, memo: Arc::default(), _scratch: None })
}

/// Opens a temporary copy, whose schema can be brought up to date.
async fn open_copy(path: &Path) -> Result<Pools, Obstacle> {
    let scratch = tempfile::tempdir().map_err(Obstacle::NoScratch)?;
    let copy = scratch.path().join("copy.db");
    // Not `fs::copy`, which would make the copy read-only too.
    let mut target = File::create(&copy).map_err(Obstacle::NoScratch)?;
    io::copy(&mut File::open(path)?, &mut target).map_err(Obstacle::NoScratch)?;
    drop(target);
    open_sqlite(&copy, Missing::Refuse, Some(Arc::new(scratch))).await
}

/// Where SQLite keeps the log of the database at `path`.
pub fn log_of(path: &Path) -> PathBuf {
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    log.into()
}
