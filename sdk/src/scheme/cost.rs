//! What a retrieval will cost, and so which scheme to use, from public parameters alone.

use std::ops::Range;

use blindsum_core::{
    Manifest, Window,
    internal::{Dimensions, Form, LONGEST_WINDOW, Shard},
    protocol::Limits,
};

use super::{
    Scheme, Setting, Shape, Trust,
    batch::{Dealing, ROWS, batch_size, groups_for},
};
use crate::{Error, Result};

/// Windows grow until the download is at least this many times the upload.
const UPLOAD_SHARE: u64 = 8;

/// They stop at [`LONGEST_WINDOW`], and at this many bytes of all files together.
const MOST_SCANNED: u64 = 2 << 30;

/// The public facts that decide the cost of retrieving one function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Workload {
    /// The field, the files, the replicas and the trust in them.
    pub setting: Setting,
    /// The length of the longest file, in symbols.
    pub padded_length: u64,
    /// The length of a window, in symbols.
    pub window_length: u64,
    /// The size of the dataset: what downloading everything would cost.
    pub total_bytes: u64,
    /// The first symbol that is read. Where only a span is, `padded_length` is the span's length.
    pub(crate) offset: u64,
    /// The most files that one query covers. There is a limit only if a replica asks for shards.
    pub(crate) shard_files: usize,
    /// How many functions an estimate is for, or with `groups`, how many batches.
    pub(crate) units: u64,
    /// If present, the rows are split into this many groups.
    pub(crate) groups: Option<u32>,
}

/// The cost of one function under one scheme.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The scheme.
    pub scheme: Scheme,
    /// Its layers and rows.
    pub shape: Shape,
    /// The bodies of all queries, but for the dataset's name in each.
    pub sent_bytes: u64,
    /// The bodies of all answers.
    pub received_bytes: u64,
}

impl Estimate {
    /// Upload and download together.
    pub fn total_bytes(&self) -> u64 {
        self.sent_bytes.saturating_add(self.received_bytes)
    }
}

impl Workload {
    /// The workload of a published version.
    pub fn of(manifest: &Manifest, setting: Setting) -> Self {
        Self::over(manifest.dimensions(), setting)
    }

    /// The workload of a version of any kind.
    #[doc(hidden)]
    pub fn over(dimensions: &Dimensions, setting: Setting) -> Self {
        Self {
            setting,
            padded_length: dimensions.padded_length(),
            window_length: dimensions.window_length(),
            total_bytes: dimensions.total_bytes(),
            offset: 0,
            shard_files: usize::MAX,
            units: 1,
            groups: None,
        }
        .widened(|bytes| dimensions.scan_bytes(bytes / setting.field.stored_bytes() as u64))
    }

    /// The workload of a dataset whose files all have `file_bytes`.
    pub fn uniform(setting: Setting, file_bytes: u64) -> Self {
        let bytes_before =
            |offset: u64| offset.min(file_bytes).saturating_mul(setting.files as u64);
        Self {
            setting,
            padded_length: file_bytes.div_ceil(setting.field.stored_bytes() as u64),
            window_length: Window::fitting(setting.field, bytes_before),
            total_bytes: bytes_before(file_bytes),
            offset: 0,
            shard_files: usize::MAX,
            units: 1,
            groups: None,
        }
        .widened(bytes_before)
    }

    /// The workload of reading only one `span` of symbols from each file.
    pub(crate) fn within(self, dimensions: &Dimensions, span: &Range<u64>) -> Self {
        let shorter = Self {
            offset: span.start,
            padded_length: span.end - span.start,
            window_length: dimensions.window_length(),
            ..self
        };
        let symbol_bytes = self.setting.field.stored_bytes() as u64;
        shorter.widened(|bytes| dimensions.scan_bytes(bytes / symbol_bytes))
    }

    /// Doubles the windows while their vectors cost much beside their answers, as with many short
    /// files and a few long ones. `scanned` gives the bytes in a first window of some size.
    fn widened(mut self, scanned: impl Fn(u64) -> u64) -> Self {
        let Setting { field, files, replicas, trust } = self.setting;
        // Each replica gets a vector for each layer, and answers with one layer.
        let layers = (replicas + 1).saturating_sub(trust.replicas_needed()).max(1) as u64;
        let upload_in_window = layers.saturating_mul(field.vector_bytes(files) as u64);
        let download = self.result_bytes() / layers;
        loop {
            let windows = self.padded_length.div_ceil(self.window_length);
            let is_cheap = windows.saturating_mul(upload_in_window) <= download / UPLOAD_SHARE;
            let doubled = 2 * self.window_length * field.stored_bytes() as u64;
            if windows <= 1
                || is_cheap
                || doubled > LONGEST_WINDOW
                || scanned(doubled) > MOST_SCANNED
            {
                return self;
            }
            self.window_length *= 2;
        }
    }

    /// This workload, in the shards that suit a replica which asks for `shard_bytes`.
    #[doc(hidden)]
    #[must_use]
    pub fn sharded(self, dimensions: &Dimensions, shard_bytes: u64) -> Self {
        Self { shard_files: dimensions.shards(shard_bytes)[0].files, ..self }
    }

    /// This workload for a number of `keys`, with a function for each.
    #[doc(hidden)]
    #[must_use]
    pub fn plain_rows(self, keys: usize) -> Self {
        Self { units: keys as u64, groups: None, ..self }
    }

    /// This workload for a number of `keys`, in split queries.
    #[doc(hidden)]
    #[must_use]
    pub fn split_rows(self, keys: usize) -> Self {
        let Dealing { read, groups, .. } = self.dealing(keys);
        Self { units: read.div_ceil(batch_size(read)) as u64, groups: Some(groups), ..self }
    }

    /// Whether to look `keys` up in split queries, under `scheme` or else the cheapest. Plain rows
    /// cost a replica arithmetic for every key, so they are kept only if they save half of the bytes.
    #[doc(hidden)]
    pub fn splitting_pays(&self, keys: usize, scheme: Option<Scheme>) -> bool {
        let bytes =
            |workload: Self| workload.under(scheme).map_or(u64::MAX, |cost| cost.total_bytes());
        bytes(self.split_rows(keys)) < bytes(self.plain_rows(keys)).saturating_mul(2)
    }

    /// The sizes of the batches for a number of `keys`.
    pub(crate) fn dealing(&self, keys: usize) -> Dealing {
        let files = self.setting.files;
        let read = keys.min(files);
        Dealing { files, read, rows: ROWS, groups: groups_for(batch_size(read)) }
    }

    /// The shards that every retrieval asks. A query names its own only if there are several.
    #[doc(hidden)]
    pub fn shards(&self) -> impl ExactSizeIterator<Item = Shard> + Clone + use<> {
        let Self { shard_files, setting, .. } = *self;
        let firsts = (0..setting.files).step_by(shard_files);
        firsts.map(move |first| Shard::new(first, shard_files.min(setting.files - first)))
    }

    /// The windows that every retrieval walks.
    pub fn windows(&self) -> impl Iterator<Item = Window> + Clone + use<> {
        // They stay aligned within a span too, so that each lies in the stripes of a whole walk.
        let workload = *self;
        self.window_numbers().map(move |number| workload.window(number))
    }

    pub(crate) fn window_count(&self) -> u64 {
        let numbers = self.window_numbers();
        numbers.end - numbers.start
    }

    fn window_numbers(&self) -> Range<u64> {
        let end = self.offset + self.padded_length;
        self.offset / self.window_length..end.div_ceil(self.window_length)
    }

    /// The part of an aligned window that is read.
    fn window(&self, number: u64) -> Window {
        let start = number * self.window_length;
        let end = start.saturating_add(self.window_length).min(self.offset + self.padded_length);
        let first = start.max(self.offset);
        Window::new(first, end - first)
    }

    /// The size of one result, padding included.
    pub fn result_bytes(&self) -> u64 {
        self.padded_length.saturating_mul(self.setting.field.answer_bytes() as u64)
    }

    /// The least that any scheme can download: one result at capacity.
    pub fn bound_bytes(&self) -> u64 {
        (self.result_bytes() as f64 / self.setting.capacity()).round() as u64
    }

    /// What `scheme` would cost, or why it cannot run.
    pub fn estimate(&self, scheme: Scheme) -> Result<Estimate> {
        let shape = scheme.shape(&self.query_setting())?;
        let form = self.form(scheme);
        let refuse = |reason: &str| Err(Error::Infeasible { scheme, reason: reason.into() });
        if form.split && !matches!(scheme, Scheme::Masked | Scheme::Threshold) {
            return refuse("its rows cannot be split; use the masked scheme");
        }
        if form.shard && !scheme.hides_zero() {
            return refuse("it cannot ask a shard; use the masked scheme");
        }
        let sent_bytes = self.sent_bytes(shape, form).saturating_mul(self.units);
        let sums = self.units.saturating_mul(self.sums_in_unit() * self.shards().len() as u64);
        let received_bytes = self.received_bytes(shape).saturating_mul(sums);
        Ok(Estimate { scheme, shape, sent_bytes, received_bytes })
    }

    /// The setting of a query over the first shard, which is as large as any.
    fn query_setting(&self) -> Setting {
        Setting { files: self.setting.files.min(self.shard_files), ..self.setting }
    }

    fn form(&self, scheme: Scheme) -> Form {
        let shard = self.shards().len() > 1;
        Form { split: self.groups.is_some(), shard, keys: scheme == Scheme::Dpf }
    }

    /// A unit is one function, or the rows of one batch.
    fn functions_in_unit(&self) -> u64 {
        if self.groups.is_some() { ROWS as u64 } else { 1 }
    }

    /// The results that one unit gives.
    pub(crate) fn sums_in_unit(&self) -> u64 {
        self.functions_in_unit() * u64::from(self.groups.unwrap_or(1))
    }

    /// Each replica gets one query for each window of each shard.
    fn sent_bytes(&self, shape: Shape, form: Form) -> u64 {
        let rows = shape.rows_per_replica(&self.setting) * self.functions_in_unit();
        let terms = rows.saturating_mul(shape.terms_in_row);
        let query_bytes =
            |shard: Shard| form.encoded_size("", self.setting.field, shard.files, rows, terms);
        let all_shards: u64 = self.shards().map(query_bytes).sum();
        all_shards.saturating_mul(self.window_count()).saturating_mul(self.setting.replicas as u64)
    }

    /// Each row is answered with one layer of each window. The first and the last may be shorter.
    fn received_bytes(&self, shape: Shape) -> u64 {
        let mut numbers = self.window_numbers();
        let ends = [numbers.next(), numbers.next_back()].into_iter().flatten();
        let at_ends: u64 = ends.map(|end| self.window(end).length.div_ceil(shape.layers)).sum();
        let between = (numbers.end - numbers.start) * self.window_length.div_ceil(shape.layers);
        let row_symbols = at_ends + between;
        row_symbols.saturating_mul(shape.rows * self.setting.field.answer_bytes() as u64)
    }

    /// The scheme that moves the fewest bytes, among those that meet the setting's trust.
    pub fn cheapest(&self) -> Result<Estimate> {
        let feasible = Scheme::ALL.iter().filter_map(|&scheme| self.estimate(scheme).ok());
        match feasible.min_by_key(Estimate::total_bytes) {
            Some(cheapest) => Ok(cheapest),
            // None can run. The scheme that suits the trust says why.
            None if self.setting.trust == Trust::default() => self.estimate(Scheme::Masked),
            None => self.estimate(Scheme::Threshold),
        }
    }

    /// What `scheme` would cost, or without one, the cheapest.
    pub(crate) fn under(&self, scheme: Option<Scheme>) -> Result<Estimate> {
        match scheme {
            Some(scheme) => self.estimate(scheme),
            None => self.cheapest(),
        }
    }

    /// How many units would fit in one query to a replica with these `limits`.
    pub(crate) fn most_units(&self, shape: Shape, dimensions: &Dimensions, limits: &Limits) -> u64 {
        let setting = self.query_setting();
        let rows = shape.rows_per_replica(&setting);
        let terms = shape.terms_per_replica(&setting) * self.functions_in_unit();
        let longest_window = self.window_length.min(self.padded_length);
        let layer = longest_window.div_ceil(shape.layers);
        let answer = rows * self.sums_in_unit() * layer * setting.field.answer_bytes() as u64;
        let term_work = dimensions.term_work(setting.files, layer, self.groups.is_some());
        let work = terms.saturating_mul(term_work);

        let by_answer = limits.answer_bytes / answer.max(1);
        let by_work = limits.work_bytes / work.max(1);
        let by_query = shape.most_functions(&setting, limits) / self.functions_in_unit();
        by_answer.min(by_work).min(by_query)
    }
}
