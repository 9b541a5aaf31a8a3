//! A table in a publisher's memory.

use std::{collections::HashSet, fmt};

use blindsum_core::{Digest, Manifest, ManifestBuilder, name};

use super::{
    Decimal, Error,
    series::{Series, SeriesBuilder},
};

/// Labelled rows and named series of exact decimals, ready to publish.
///
/// A value is text, an integer, a float or a [`Decimal`]. Each series is stored with 18 digits
/// between its largest and its finest, and [rounded](Self::rounded) if it needs more.
///
/// ```
/// use blindsum_sdk::table::Table;
///
/// let mut prices = Table::new("date", ["2024-01-02", "2024-01-03"]);
/// prices.add("AAPL", ["185.64", "184.25"])?;
/// prices.add_with_gaps("MSFT", [None, Some(370.6)])?;
/// assert!(prices.series().eq(["AAPL", "MSFT"]));
/// # Ok::<(), blindsum_sdk::table::Error>(())
/// ```
#[derive(Clone)]
pub struct Table {
    label_name: String,
    labels: Vec<String>,
    series: Vec<Series>,
    names: HashSet<Box<str>>,
}

impl Table {
    /// A table with a row for each label, and no series yet.
    pub fn new(
        label_name: impl Into<String>,
        labels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            label_name: label_name.into(),
            labels: labels.into_iter().map(Into::into).collect(),
            series: Vec::new(),
            names: HashSet::new(),
        }
    }

    /// Adds a series with a value for each row.
    pub fn add(
        &mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl TryInto<Decimal>>,
    ) -> Result<(), Error> {
        self.add_with_gaps(name, values.into_iter().map(Some))
    }

    /// Adds a series in which `None` is a missing cell.
    pub fn add_with_gaps(
        &mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = Option<impl TryInto<Decimal>>>,
    ) -> Result<(), Error> {
        let series = name.into();
        let mut builder = SeriesBuilder::with_capacity(self.labels.len());
        for (index, value) in values.into_iter().enumerate() {
            match value.map(TryInto::try_into).transpose() {
                Ok(cell) => builder.push(cell),
                Err(_) => return Err(Error::InvalidValue { series, index }),
            }
        }
        self.insert(builder.finish(series))
    }

    /// Makes room for this many series at once, since growing would leave holes in the heap.
    #[cfg(feature = "import")]
    pub(super) fn with_room(mut self, series: usize) -> Self {
        self.series.reserve_exact(series);
        self.names.reserve(series);
        self
    }

    pub(super) fn insert(&mut self, series: Series) -> Result<(), Error> {
        name::check_series(&series.name)?;
        let values = series.file.len() / size_of::<i64>();
        let labels = self.labels.len();
        if values != labels {
            return Err(Error::WrongLength { series: series.name.into(), values, labels });
        }
        if !self.names.insert(series.name.clone()) {
            return Err(Error::DuplicateSeries { series: series.name.into() });
        }
        self.series.push(series);
        Ok(())
    }

    #[cfg(feature = "import")]
    pub(super) fn stored(&self) -> &[Series] {
        &self.series
    }

    /// The name of the label column.
    pub fn label_name(&self) -> &str {
        &self.label_name
    }

    /// The label of each row.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The names of the series, in order.
    pub fn series(&self) -> impl ExactSizeIterator<Item = &str> {
        self.series.iter().map(|series| &*series.name)
    }

    /// The stored values of the series at `index`, if there is one.
    pub fn values(&self, index: usize) -> Option<impl Iterator<Item = Option<Decimal>>> {
        self.series.get(index).map(Series::values)
    }

    /// Each series that needed more than 18 digits, with the decimal places that it kept.
    pub fn rounded(&self) -> impl Iterator<Item = (&str, i32)> {
        let rounded = self.series.iter().filter(|series| series.rounded);
        rounded.map(|series| (&*series.name, series.scale.into()))
    }

    /// The number of missing cells.
    pub fn missing_cells(&self) -> u64 {
        let bytes = self.series.iter().flat_map(|series| &series.missing);
        bytes.map(|byte| u64::from(byte.count_ones())).sum()
    }

    /// The manifest of the version that publishing this table makes.
    pub fn manifest(&self) -> Result<Manifest, Error> {
        self.manifest_with(self.series.iter().map(|series| Digest::of(&series.file)))
    }

    pub(crate) fn manifest_with(
        &self,
        hashes: impl Iterator<Item = Digest>,
    ) -> Result<Manifest, Error> {
        let labels = self.labels.iter().map(String::as_str);
        let mut manifest = ManifestBuilder::table(&self.label_name, labels)?;
        for (series, hash) in self.series.iter().zip(hashes) {
            manifest.series(&series.name, hash, series.description())?;
        }
        Ok(manifest.finish()?)
    }

    /// The name and the content of a file of the manifest.
    pub(crate) fn file(&self, index: usize) -> (&str, &[u8]) {
        (&self.series[index].name, &self.series[index].file)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table")
            .field("series", &self.series.len())
            .field("rows", &self.labels.len())
            .finish_non_exhaustive()
    }
}
