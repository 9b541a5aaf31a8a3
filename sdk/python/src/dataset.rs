//! Files from a published folder.

use std::path::PathBuf;

use blindsum_sdk as sdk;
use pyo3::prelude::*;
use zeroize::Zeroizing;

use crate::{
    client::Client,
    error::Result,
    handle::{Handle, Which, report_json},
};

#[pyclass(frozen)]
pub struct Dataset {
    handle: Handle<sdk::Dataset>,
    up_to: Option<u64>,
}

#[pymethods]
impl Dataset {
    #[new]
    fn new(client: &Client, name: String, which: Which, up_to: Option<u64>) -> Result<Self> {
        let handle = Handle::new(client, name, which, (TryFrom::try_from, sdk::Dataset::follow))?;
        Ok(Self { handle, up_to })
    }

    fn version(&self, py: Python<'_>) -> PyResult<String> {
        self.handle.with(py, async |dataset| Ok(dataset.version().to_string()))
    }

    fn files(&self, py: Python<'_>) -> PyResult<Vec<(String, u64)>> {
        self.handle.with(py, async |dataset| {
            Ok(dataset.manifest().files().map(|file| (file.name.into(), file.size)).collect())
        })
    }

    fn get(&self, py: Python<'_>, file: String) -> PyResult<(Vec<u8>, String)> {
        let file = Zeroizing::new(file);
        let up_to = self.up_to;
        self.handle.with(py, async move |dataset| {
            let retrieved = limited(dataset, up_to).get_many([file.as_str()]).await?;
            Ok((retrieved.bytes(0).await?, report_json(retrieved.report())))
        })
    }

    fn get_to(&self, py: Python<'_>, file: String, path: PathBuf) -> PyResult<String> {
        let file = Zeroizing::new(file);
        let up_to = self.up_to;
        self.handle.with(py, async move |dataset| {
            Ok(report_json(&limited(dataset, up_to).get_to(&file, path).await?))
        })
    }
}

fn limited(dataset: sdk::Dataset, up_to: Option<u64>) -> sdk::Dataset {
    match up_to {
        Some(bytes) => dataset.up_to(bytes),
        None => dataset,
    }
}
