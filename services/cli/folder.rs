//! Reads a folder that is to be published.

use std::path::Path;

use anyhow::{Result, ensure};
use blindsum_sdk::{Files, Hidden};

use super::terminal::note;

/// The files of a folder, with a note of each that is left out.
pub fn read_folder(path: &Path, hidden: Hidden) -> Result<Files> {
    let files = Files::from_folder(path, hidden)?;
    files.notes().iter().for_each(note);
    ensure!(
        files.count() > 0,
        "{} has no files to publish; add one, or name another folder",
        path.display()
    );
    Ok(files)
}
