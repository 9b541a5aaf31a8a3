//! Files to publish.

use std::path::{Path, PathBuf};

use blindsum_core::name::printable;
use blindsum_sdk::{Files, Hidden};
use pyo3::prelude::*;

use super::{Data, Upload, unreadable};
use crate::{error::Result, runtime::compute};

/// Past this many, skipped files are only counted.
const SKIPS_NAMED: usize = 20;

#[pyfunction]
pub fn files_in_folder(py: Python<'_>, folder: PathBuf, hidden: bool) -> PyResult<Upload> {
    compute(py, move || {
        let (files, notes) = read_folder(&folder, hidden)?;
        Ok(Upload::new(Data::Files(files), notes))
    })
}

#[pyfunction]
pub fn files_in_memory(files: Vec<(String, Vec<u8>)>) -> Upload {
    Upload::new(Data::Files(Files::from_iter(files)), Vec::new())
}

/// The files of a folder, with notes on those that are left out.
pub(super) fn read_folder(folder: &Path, hidden: bool) -> Result<(Files, Vec<String>)> {
    let files = Files::from_folder(folder, if hidden { Hidden::Include } else { Hidden::Skip })?;
    if files.count() == 0 {
        return Err(unreadable(folder, "there are no files to publish; name another folder"));
    }
    let mut notes = Vec::new();
    for skipped in files.skipped().iter().take(SKIPS_NAMED) {
        let path = skipped.path.to_string_lossy();
        notes.push(format!("skipped {}: {}", printable(&path), skipped.reason));
    }
    if let more @ 1.. = files.skipped().len().saturating_sub(SKIPS_NAMED) {
        notes.push(format!("skipped {more} more"));
    }
    Ok((files, notes))
}
