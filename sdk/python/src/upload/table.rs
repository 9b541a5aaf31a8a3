//! A table to publish.

use std::path::PathBuf;

use blindsum_sdk::table::{
    Repeats, Table,
    import::{self, DecimalMark, Label, Orientation, Quote},
};
use pyo3::prelude::*;

use super::{Data, Upload, choice, separator, unreadable, used_up};
use crate::{
    error::{Result, usage},
    runtime::compute,
    words,
};

/// The keywords of `publish_table`, which are the command line's flags.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    series: Option<String>,
    label: Option<String>,
    no_label: bool,
    ignore: Vec<String>,
    value: Vec<String>,
    pivot: Vec<String>,
    repeats: Option<String>,
    flagged: Option<String>,
    sheet: Option<String>,
    skip_rows: Option<u64>,
    header: Option<bool>,
    na: Vec<String>,
    decimal_mark: Option<String>,
    separator: Option<String>,
    quote: Option<String>,
    encoding: Option<String>,
}

#[pyfunction]
pub fn table_in_file(py: Python<'_>, path: PathBuf, keywords: Keywords) -> PyResult<Upload> {
    let options = keywords.into_options()?;
    compute(py, move || {
        let read = import::read_table(&path, &options);
        let (table, summary) = read.map_err(|error| unreadable(&path, error))?;
        Ok(Upload::new(Data::Table(table), summary.notes))
    })
}

impl Keywords {
    fn into_options(self) -> Result<import::Options> {
        let orientations = [("columns", Orientation::Columns), ("rows", Orientation::Rows)];
        let repeats = [("first", Repeats::First), ("last", Repeats::Last), ("add", Repeats::Add)];
        let marks = [(".", DecimalMark::Point), (",", DecimalMark::Comma)];

        let mut options = import::Options::default();
        options.series =
            choice("series", self.series.as_deref(), &orientations)?.unwrap_or_default();
        options.label = match (self.label, self.no_label) {
            (Some(_), true) => return Err(usage("give label= or no_label=, and not both")),
            (Some(column), false) => Label::Column(column),
            (None, true) => Label::Numbered,
            (None, false) => Label::Auto,
        };
        options.ignore = self.ignore;
        options.values = self.value;
        options.pivot = self.pivot;
        options.repeats = choice("repeats", self.repeats.as_deref(), &repeats)?;
        options.keep_flagged =
            choice("flagged", self.flagged.as_deref(), &[("keep", ())])?.is_some();
        options.sheet = self.sheet;
        options.skip_rows = self.skip_rows;
        options.header = self.header;
        options.na = self.na;
        options.decimal_mark = choice("decimal_mark", self.decimal_mark.as_deref(), &marks)?;
        options.separator = self.separator.as_deref().map(separator).transpose()?;
        if let Some(text) = &self.quote {
            let quote = Quote::named(text);
            options.quote =
                quote.ok_or_else(|| usage("give quote= a punctuation mark, or 'none'"))?;
        }
        options.encoding = self.encoding;
        options.spelling = Some(words::table_keyword);
        Ok(options)
    }
}

/// Takes a table one series at a time.
#[pyclass]
pub struct TableBuilder(Option<Table>);

#[pymethods]
impl TableBuilder {
    #[new]
    fn new(label_name: String, labels: Vec<String>) -> Self {
        Self(Some(Table::new(label_name, labels)))
    }

    fn add_texts(&mut self, py: Python<'_>, name: &str, cells: Vec<Option<String>>) -> Result<()> {
        let table = self.0.as_mut().ok_or_else(used_up)?;
        Ok(py.detach(|| table.add_with_gaps(name, cells))?)
    }

    /// Adds the floats in `bytes`, where NaN is a missing cell. Each counts as it is printed.
    fn add_float64(&mut self, py: Python<'_>, name: &str, bytes: &[u8]) -> Result<()> {
        let table = self.0.as_mut().ok_or_else(used_up)?;
        let floats = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes);
        let cells = floats.map(|float| (!float.is_nan()).then_some(float));
        Ok(py.detach(|| table.add_with_gaps(name, cells))?)
    }

    fn add_float32(&mut self, py: Python<'_>, name: &str, bytes: &[u8]) -> Result<()> {
        let table = self.0.as_mut().ok_or_else(used_up)?;
        let floats = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
        let cells = floats.map(|float| (!float.is_nan()).then_some(float));
        Ok(py.detach(|| table.add_with_gaps(name, cells))?)
    }

    fn finish(&mut self) -> Result<Upload> {
        let table = self.0.take().ok_or_else(used_up)?;
        let notes = match table.rounded().next() {
            Some((first, _)) => vec![format!(
                "rounded {} series that need more than 18 digits, of which the first is {first:?}",
                table.rounded().count()
            )],
            None => Vec::new(),
        };
        Ok(Upload::new(Data::Table(table), notes))
    }
}
