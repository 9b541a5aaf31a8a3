//! What a retrieval will cost, and so which scheme to use, from public parameters alone.

use blindsum_core::{Dimensions, Manifest, Window, protocol::Limits};

use super::{Scheme, Setting, Shape, Trust};
use crate::Result;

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

    pub(crate) fn over(dimensions: &Dimensions, setting: Setting) -> Self {
        Self {
            setting,
            padded_length: dimensions.padded_length(),
            window_length: dimensions.window_length(),
            total_bytes: dimensions.total_bytes(),
        }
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
        }
    }

    /// The windows that every retrieval walks.
    pub fn windows(&self) -> impl Iterator<Item = Window> + Clone + use<> {
        Window::walk(self.padded_length, self.window_length)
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
        let shape = scheme.shape(&self.setting)?;
        let sent_bytes = self.sent_bytes(shape);
        let received_bytes = self.received_bytes(shape);
        Ok(Estimate { scheme, shape, sent_bytes, received_bytes })
    }

    /// Each replica gets one query for each window.
    fn sent_bytes(&self, shape: Shape) -> u64 {
        let windows = self.padded_length.div_ceil(self.window_length);
        let queries = windows.saturating_mul(self.setting.replicas as u64);
        queries.saturating_mul(shape.query_bytes(&self.setting, ""))
    }

    /// Each row is answered with one layer of each window. The last window may be shorter.
    fn received_bytes(&self, shape: Shape) -> u64 {
        let whole_windows = self.padded_length / self.window_length;
        let whole_layer = self.window_length.div_ceil(shape.layers);
        let last_window = self.padded_length % self.window_length;
        let last_layer = last_window.div_ceil(shape.layers);
        let row_symbols = whole_windows * whole_layer + last_layer;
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

    /// How many functions fit in one query to a replica with these `limits`.
    pub(crate) fn most_functions(
        &self,
        shape: Shape,
        dimensions: &Dimensions,
        limits: &Limits,
    ) -> u64 {
        let rows = shape.rows_per_replica(&self.setting);
        let terms = shape.terms_per_replica(&self.setting);
        let longest_window = self.window_length.min(self.padded_length);
        let layer = longest_window.div_ceil(shape.layers);
        let answer = rows * layer * self.setting.field.answer_bytes() as u64;
        let work = terms.saturating_mul(dimensions.scan_bytes(layer));

        let by_answer = limits.answer_bytes / answer.max(1);
        let by_work = limits.work_bytes / work.max(1);
        let by_query = shape.most_functions(&self.setting, limits);
        by_answer.min(by_work).min(by_query)
    }
}
