//! A dataset that is opened by its first use.
//!
//! A call has its keys or weights ready before any replica hears of it, and then opens and retrieves
//! without going back to Python. Otherwise a replica could time how long they took to convert.

use std::sync::Arc;

use blindsum_sdk::{self as sdk, Digest, Opened, Report};
use pyo3::prelude::*;
use tokio::sync::OnceCell;

use crate::{
    client::Client,
    error::{Result, usage},
    runtime::wait,
    words,
};

pub struct Handle<T> {
    client: Client,
    name: String,
    pinned: Option<Digest>,
    convert: fn(Opened) -> sdk::Result<T>,
    opened: Arc<OnceCell<T>>,
}

impl<T: Clone + Send + Sync + 'static> Handle<T> {
    pub fn new(
        client: &Client,
        name: String,
        at: Option<&str>,
        convert: fn(Opened) -> sdk::Result<T>,
    ) -> Result<Self> {
        blindsum_core::name::check_dataset(&name).map_err(usage)?;
        let pinned = at.map(str::parse).transpose();
        let pinned = pinned.map_err(|_| usage("give at= all 64 hexadecimal digits of an id"))?;
        Ok(Self { client: client.clone(), name, pinned, convert, opened: Arc::default() })
    }

    /// Waits for `work` on the opened dataset.
    pub fn with<R, F>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(T) -> F + Send + 'static,
    ) -> PyResult<R>
    where
        R: Send + 'static,
        F: Future<Output = Result<R>> + Send,
    {
        let client = self.client.in_this_process()?;
        let name = self.name.clone();
        let Self { pinned, convert, .. } = *self;
        let opened = self.opened.clone();
        wait(py, async move {
            let open = async || convert(client.open(&name, pinned).await?);
            let dataset = opened.get_or_try_init(open).await?.clone();
            work(dataset).await
        })
    }
}

/// A report as JSON, with its warnings in Python's words.
pub fn report_json(report: &Report) -> String {
    let mut json = serde_json::json!(report);
    json["warnings"] =
        report.warnings.iter().map(|warning| warning.worded(words::remedy)).collect();
    json.to_string()
}
