//! Files to publish.

use std::path::{Path, PathBuf};

use blindsum_sdk::{Files, Hidden};
use pyo3::prelude::*;

use super::{Data, Upload, unreadable};
use crate::{error::Result, runtime::compute};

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
    let notes = files.notes();
    Ok((files, notes))
}
