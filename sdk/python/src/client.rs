//! A client's settings, and publishing with it.

use std::{path::PathBuf, process, time::Duration};

use blindsum_sdk::{self as sdk, Published, Replica, SigningKey, Trust, records::Update};
use pyo3::prelude::*;
use zeroize::Zeroizing;

use crate::{
    error::{Result, usage},
    runtime::wait,
    upload::{Upload, records::Layout},
    warnings,
};

/// A new version as JSON, whether readers will miss its signature, and the warnings about it.
type Written = (String, bool, Vec<String>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    /// The address of each, with its token and its CA.
    replicas: Vec<(String, Option<String>, Option<Vec<u8>>)>,
    publishers: Vec<String>,
    collude: usize,
    liars: usize,
    spare: usize,
    scheme: Option<String>,
    allow_http: bool,
    timeout: Duration,
    max_lag: Option<Duration>,
    keep_connections: bool,
    state_folder: Option<PathBuf>,
}

/// The arguments of an update.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Changes<'py> {
    added: Option<Bound<'py, Upload>>,
    /// Whether the columns of the additions have names, which must be the dataset's.
    by_name: bool,
    layout: Layout,
    removed: Vec<String>,
    max_removed: Option<f64>,
    key: Option<String>,
    valid_for: Option<Duration>,
}

#[pyclass(frozen)]
#[derive(Clone)]
pub struct Client {
    client: sdk::Client,
    process: u32,
}

#[pymethods]
impl Client {
    #[new]
    fn new(settings: Settings) -> Result<Self> {
        let Settings { collude, liars, spare, .. } = settings;
        let mut builder = sdk::Client::builder()
            .replicas(settings.replicas.into_iter().map(replica))
            .trust(Trust::default().collude(collude).liars(liars).spare(spare))
            .scheme(settings.scheme.map(|name| name.parse()).transpose()?)
            .allow_http(settings.allow_http)
            .timeout(settings.timeout)
            .keep_connections(settings.keep_connections)
            .on_event(warnings::on_event);
        if let Some(max_lag) = settings.max_lag {
            builder = builder.max_lag(max_lag);
        }
        for key in settings.publishers {
            builder = builder.publisher(key.parse().map_err(usage)?);
        }
        if let Some(folder) = settings.state_folder {
            builder = builder.state_folder(folder);
        }
        Ok(Self { client: builder.build()?, process: process::id() })
    }

    /// Publishes, and signs if there is a `key`.
    fn publish(
        &self,
        py: Python<'_>,
        name: String,
        upload: &Upload,
        key: Option<String>,
        valid_for: Option<Duration>,
    ) -> PyResult<Written> {
        let client = self.in_this_process()?;
        let key = signing_key(key)?;
        let data = upload.take()?;
        write(py, async move {
            let published = data.publish(&client, &name).await?;
            let is_unsigned = match key {
                Some(key) => {
                    client.sign(&name, published.version, &key, valid_for).await?;
                    false
                }
                None => client.lacks_a_signature(&name, published.version).await,
            };
            Ok((published, is_unsigned))
        })
    }

    /// Updates records.
    fn update(&self, py: Python<'_>, name: String, changes: Changes<'_>) -> PyResult<Written> {
        let client = self.in_this_process()?;
        let mut update = match changes.added {
            Some(upload) => upload.get().take()?.into_update(changes.by_name)?,
            None => Update::new(),
        };
        update.remove_lines(changes.removed).read_with(&changes.layout.into_options()?);
        if let Some(share) = changes.max_removed {
            update.max_removed(share);
        }
        let is_signed = changes.key.is_some();
        if let Some(key) = signing_key(changes.key)? {
            update.sign(key, changes.valid_for);
        }
        write(py, async move {
            let published = client.update(&name, &update).await?;
            let is_unsigned =
                !is_signed && client.lacks_a_signature(&name, published.version).await;
            Ok((published, is_unsigned))
        })
    }
}

impl Client {
    /// The SDK's client, unless its connections belong to the parent of a fork.
    pub fn in_this_process(&self) -> Result<sdk::Client> {
        if self.process == process::id() {
            return Ok(self.client.clone());
        }
        Err(usage("this Client was made before a fork; make a new one in each process"))
    }
}

/// Waits for `work`, which gives a new version and whether it lacks a signature, and adds its warnings.
fn write(
    py: Python<'_>,
    work: impl Future<Output = Result<(Published, bool)>> + Send + 'static,
) -> PyResult<Written> {
    let ((published, is_unsigned), notes) = wait(py, warnings::collect(work))?;
    Ok((serde_json::json!(published).to_string(), is_unsigned, notes))
}

fn signing_key(text: Option<String>) -> Result<Option<SigningKey>> {
    text.map(Zeroizing::new).map(|text| text.parse()).transpose().map_err(usage)
}

fn replica((url, token, ca): (String, Option<String>, Option<Vec<u8>>)) -> Replica {
    let mut replica = Replica::new(url);
    if let Some(token) = token {
        replica = replica.token(token);
    }
    if let Some(pem) = ca {
        replica = replica.ca(pem);
    }
    replica
}
