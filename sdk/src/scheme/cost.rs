//! What a retrieval will cost, and so which scheme to use, from public parameters alone.

use blindsum_core::{Manifest, Query, Window, protocol::Limits};

use super::{Scheme, Setting, Shape};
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
        Self {
            setting,
            padded_length: manifest.padded_length(),
            window_length: manifest.window_length(),
            total_bytes: manifest.total_bytes(),
        }
    }

    /// The workload of a dataset whose files all have `file_bytes`.
    pub fn uniform(setting: Setting, file_bytes: u64) -> Self {
        let all_files = |bytes: u64| bytes.min(file_bytes).saturating_mul(setting.files as u64);
        Self {
            setting,
            padded_length: file_bytes.div_ceil(setting.field.stored_bytes() as u64),
            window_length: Window::fitting(setting.field, all_files),
            total_bytes: all_files(file_bytes),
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
        let Setting { field, files, replicas, .. } = self.setting;
        let shape = scheme.shape(&self.setting)?;
        let (rows, terms) = shape.share(&self.setting);
        let (padded, window) = (self.padded_length, self.window_length);
        let queries = padded.div_ceil(window).saturating_mul(replicas as u64);
        let row_symbols = padded / window * window.div_ceil(shape.layers)
            + (padded % window).div_ceil(shape.layers);
        Ok(Estimate {
            scheme,
            shape,
            sent_bytes: queries.saturating_mul(Query::encoded_size("", field, files, rows, terms)),
            received_bytes: row_symbols.saturating_mul(shape.rows * field.answer_bytes() as u64),
        })
    }

    /// The scheme that moves the fewest bytes, among those that meet the setting's trust.
    pub fn cheapest(&self) -> Result<Estimate> {
        let feasible = Scheme::ALL.iter().filter_map(|&scheme| self.estimate(scheme).ok());
        match feasible.min_by_key(Estimate::total_bytes) {
            Some(cheapest) => Ok(cheapest),
            None if self.setting.trust == Default::default() => self.estimate(Scheme::Masked),
            None => self.estimate(Scheme::Threshold),
        }
    }

    /// How many functions fit in one query to a replica with these `limits`.
    pub(crate) fn most_functions(&self, shape: Shape, manifest: &Manifest, limits: &Limits) -> u64 {
        let (rows, terms) = shape.share(&self.setting);
        let layer = self.window_length.min(self.padded_length).div_ceil(shape.layers);
        let answer = rows * layer * self.setting.field.answer_bytes() as u64;
        let work = terms.saturating_mul(manifest.scan_bytes(layer));
        let by_cost = (limits.answer_bytes / answer.max(1)).min(limits.work_bytes / work.max(1));
        by_cost.min(shape.most_functions(&self.setting, limits))
    }
}
