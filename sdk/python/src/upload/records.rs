//! Records to publish.

use std::path::PathBuf;

use blindsum_sdk::records::{
    Builder, Options, Records, Seal, SealKey,
    import::{self, Comments},
};
use pyo3::prelude::*;
use zeroize::Zeroizing;

use super::{Data, Upload, files::read_folder, separator, unreadable, used_up};
use crate::{
    error::{Result, usage},
    runtime::compute,
    words,
};

/// The keywords of `publish_records` that suit records from anywhere.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Layout {
    ignore_case: bool,
    buckets: Option<usize>,
    salt: Option<String>,
    key_type: Option<String>,
    cover: bool,
    levels: Option<String>,
    /// The text of a seal key, and the name of the dataset.
    seal: Option<(String, String)>,
    /// Whether the records are the additions of an update.
    for_update: bool,
}

/// Those that say how to read a path.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    key: Option<String>,
    range_end: Option<String>,
    each: Option<String>,
    value: Vec<String>,
    no_value: bool,
    lines: bool,
    header: Option<bool>,
    separator: Option<String>,
    comment: Option<String>,
    na: Vec<String>,
    encoding: Option<String>,
    sheet: Option<String>,
    skip_rows: Option<u64>,
    hidden: bool,
}

/// The records of a list, or the files of a folder as records. An update may have an empty list.
#[pyfunction]
pub fn records_in_path(
    py: Python<'_>,
    path: PathBuf,
    keywords: Keywords,
    layout: Layout,
) -> PyResult<Option<Upload>> {
    compute(py, move || {
        if path.is_dir() {
            let (files, notes) = read_folder(&path, keywords.hidden)?;
            return Ok(Some(upload(Records::from_files(files, &layout.into_options()?)?, notes)));
        }
        let mut options = keywords.into_options()?;
        options.records = layout.into_options()?;
        match import::read_list(&path, &options) {
            Ok((records, summary)) => Ok(Some(upload(records, summary.notes))),
            Err(error) if error.is_empty_list() && options.records.keeps_rows => Ok(None),
            Err(error) => Err(unreadable(&path, error)),
        }
    })
}

impl Layout {
    pub fn into_options(self) -> Result<Options> {
        let mut options = Options::default();
        options.ignore_case = self.ignore_case;
        options.buckets = self.buckets;
        options.salt = self.salt.unwrap_or_default();
        options.key_type = self.key_type.map(|name| name.parse()).transpose().map_err(usage)?;
        options.cover = self.cover;
        options.levels = self.levels;
        if let Some((text, dataset)) = self.seal {
            let key: SealKey = Zeroizing::new(text).parse().map_err(usage)?;
            options.seal = Some(Seal::new(&key, &dataset)?);
        }
        options.keeps_rows = self.for_update;
        Ok(options)
    }
}

impl Keywords {
    fn into_options(self) -> Result<import::Options> {
        let mut options = import::Options::default();
        options.key = self.key;
        options.range_end = self.range_end;
        options.each = self.each;
        options.values = (self.no_value || !self.value.is_empty()).then_some(self.value);
        options.lines = self.lines;
        options.header = self.header;
        options.separator = self.separator.as_deref().map(separator).transpose()?;
        options.comments = match self.comment.as_deref().map(str::trim_start) {
            None => Comments::Auto,
            Some("") => return Err(usage("give comment= a mark, or 'none'")),
            Some("none") => Comments::None,
            Some(mark) => Comments::Marked(mark.into()),
        };
        options.na = self.na;
        options.encoding = self.encoding;
        options.sheet = self.sheet;
        options.skip_rows = self.skip_rows.unwrap_or(0);
        options.spelling = Some(words::list_keyword);
        Ok(options)
    }
}

/// Takes records some at a time, so that Python need not hold them all.
#[pyclass]
pub struct RecordsBuilder(Option<Builder>);

#[pymethods]
impl RecordsBuilder {
    /// With no `columns`, the records are a plain list.
    #[new]
    fn new(columns: Vec<String>, layout: Layout) -> Result<Self> {
        let options = layout.into_options()?;
        if columns.is_empty() {
            return Ok(Self(Some(Builder::list(&options)?)));
        }
        Ok(Self(Some(Builder::with_columns(columns, &options)?)))
    }

    fn add(&mut self, py: Python<'_>, rows: Vec<(String, Vec<String>)>) -> Result<()> {
        let builder = self.0.as_mut().ok_or_else(used_up)?;
        Ok(py.detach(|| rows.iter().try_for_each(|(key, cells)| builder.add(key, cells)))?)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<Upload> {
        let builder = self.0.take().ok_or_else(used_up)?;
        compute(py, || Ok(upload(builder.finish()?, Vec::new())))
    }
}

fn upload(records: Records, mut notes: Vec<String>) -> Upload {
    if let Some(hotspot) = records.hotspot() {
        let remedy = match hotspot.rules {
            2.. => "give levels= that part the rules under it",
            _ if hotspot.is_crowded() => "try another salt=",
            _ => "leave that key out",
        };
        notes.push(format!(
            "every lookup pays for the longest bucket ({} bytes), of which {:?} takes {}; {remedy}",
            hotspot.bucket_bytes, hotspot.key, hotspot.bytes
        ));
    }
    Upload::new(Data::Records(records), notes)
}
