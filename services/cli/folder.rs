//! Reads a folder that is to be published.

use std::path::Path;

use anyhow::{Result, ensure};
use blindsum_core::name::printable;
use blindsum_sdk::{Files, Hidden};

use super::terminal::note;

/// Past this many, skipped files are only counted.
const SKIPS_SHOWN: usize = 20;

/// The files of a folder, with a note of each that is left out.
pub fn read_folder(path: &Path, hidden: Hidden) -> Result<Files> {
    let files = Files::from_folder(path, hidden)?;
    for skipped in files.skipped().iter().take(SKIPS_SHOWN) {
        note(format!("skipped {}: {}", printable(&skipped.path.to_string_lossy()), skipped.reason));
    }
    if let more @ 1.. = files.skipped().len().saturating_sub(SKIPS_SHOWN) {
        note(format!("skipped {more} more"));
    }
    ensure!(
        files.count() > 0,
        "{} has no files to publish; add one, or name another folder",
        path.display()
    );
    Ok(files)
}
