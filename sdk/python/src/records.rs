//! Lookups in published records.

use blindsum_sdk::{RemoteRecords, records::Value};
use pyo3::prelude::*;
use zeroize::Zeroizing;

use crate::{
    client::Client,
    error::Result,
    handle::{Handle, Which, report_json},
};

#[pyclass(frozen)]
pub struct Records(Handle<RemoteRecords>);

#[derive(IntoPyObject)]
struct Results {
    /// How many of the keys were found.
    found: usize,
    /// For each key, its values or none. It is empty unless the values were asked for.
    values: Vec<Option<Vec<Content>>>,
    /// For each key, the rule that decided, and why it is not of the type. They too come with the values.
    rules: Vec<Option<String>>,
    errors: Vec<Option<String>>,
    /// For each key, whether its sealed values did not open.
    unreadable: Vec<bool>,
    columns: Vec<String>,
    /// The case of the dataset's keys, if a key may have been missed for being in the other.
    case: Option<String>,
    report: String,
}

#[derive(IntoPyObject)]
enum Content {
    Cells(Vec<String>),
    File(Vec<u8>),
}

#[pymethods]
impl Records {
    #[new]
    fn new(client: &Client, name: String, which: Which) -> Result<Self> {
        Ok(Self(Handle::new(client, name, which, (TryFrom::try_from, RemoteRecords::follow))?))
    }

    fn version(&self, py: Python<'_>) -> PyResult<String> {
        self.0.with(py, async |records| Ok(records.version().to_string()))
    }

    fn lookup(
        &self,
        py: Python<'_>,
        keys: Vec<String>,
        pad_to: usize,
        decode: bool,
        each: bool,
    ) -> PyResult<Results> {
        let keys = Zeroizing::new(keys);
        self.0.with(py, async move |records| {
            let records = records.pad_to(pad_to);
            let trimmed = (0..keys.len()).map(|key| records.trimmed(&keys[key]));
            let lookups = if each {
                records.lookup_each(trimmed).await?
            } else {
                records.lookup_many(trimmed).await?
            };

            let contents = |values: &[Value]| {
                values.iter().map(|value| content(value, records.holds_files())).collect()
            };
            let decoded: Vec<_> =
                lookups.iter().take(if decode { keys.len() } else { 0 }).collect();
            Ok(Results {
                found: lookups.found(),
                values: decoded.iter().map(|lookup| lookup.values.map(contents)).collect(),
                rules: decoded.iter().map(|lookup| lookup.rule.map(String::from)).collect(),
                errors: decoded.iter().map(|lookup| lookup.error.map(String::from)).collect(),
                unreadable: decoded
                    .iter()
                    .map(|lookup| {
                        lookup.values.unwrap_or_default().iter().any(Value::is_unreadable)
                    })
                    .collect(),
                columns: records.columns().into(),
                case: lookups.other_case().map(|case| case.to_string()),
                report: report_json(lookups.report()),
            })
        })
    }
}

fn content(value: &Value, is_file: bool) -> Content {
    if is_file {
        Content::File(value.as_bytes().into())
    } else {
        Content::Cells(value.cells().map(String::from).collect())
    }
}
