//! Writes files so that they change all at once or not at all.

mod folder;

use std::{
    fs::{self, File},
    io::{self, BufReader, BufWriter, Read, Write},
    path::Path,
};

pub use folder::write_all_into;

use crate::{Error, Result};

/// How much is read or written at a time.
pub(crate) const BUFFER: usize = 256 << 10;

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Copies `content` to `path`, so that the file there changes all at once or not at all. A device
/// or a pipe is written to as it is, and a link is followed. This blocks on the disk.
pub fn write_atomically(path: &Path, content: impl Read) -> Result<()> {
    let mut content = BufReader::with_capacity(BUFFER, content);
    write_atomically_with(path, |out| io::copy(&mut content, out).map(drop))
}

/// Replaces the file at `path` with what `write` writes, all at once or not at all.
pub fn write_atomically_with(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(BUFFER, file);
        write(&mut out)?;
        out.flush()
    };
    replace(path, fill).map_err(Error::io("write", path))
}

fn replace(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fill(&File::create(path)?);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    // Made as any new file is, where a temporary file would be for its owner alone.
    let create = |path: &Path| File::create_new(path);
    let file = tempfile::Builder::new().prefix(".blindsum").make_in(folder_of(&path), create)?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    fill(file.as_file())?;
    file.as_file().sync_data()?;
    file.persist(&path).map_err(|failed| failed.error)?;
    Ok(())
}
