//! What a reader asks of one replica: rows of terms, over one window of one version.

mod binary;
mod form;
mod json;
mod keys;
mod rows;
mod shard;
pub(crate) mod split;
mod window;

use std::ops::Range;

pub use form::Form;
pub use json::JsonQuery;
pub use rows::Rows;
pub use shard::Shard;
pub use split::Split;
pub use window::Window;

use crate::{Digest, FormatError, Manifest, internal::Dimensions, protocol::Limits};

/// One request to `POST /answer`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// The name of the dataset.
    pub dataset: String,
    /// The version that the rows were planned for.
    pub version: Digest,
    /// The span that the layers cut up.
    pub window: Window,
    /// What to compute.
    pub rows: Rows,
    /// If present, each row is answered with one sum for each group of files.
    #[doc(hidden)]
    pub split: Option<Split>,
    /// If present, the vectors cover only these files.
    #[doc(hidden)]
    pub shard: Option<Shard>,
}

impl Query {
    /// Asks for `rows` over `window`.
    pub fn new(dataset: impl Into<String>, version: Digest, window: Window, rows: Rows) -> Self {
        Self { dataset: dataset.into(), version, window, rows, split: None, shard: None }
    }

    /// The size of one row of the answer.
    pub fn row_bytes(&self) -> u64 {
        let sums = self.split.map_or(1, |split| split.groups);
        self.sum_bytes().saturating_mul(sums.into())
    }

    /// The size of one sum in the answer: a plain row, or one group of a split row.
    #[doc(hidden)]
    pub fn sum_bytes(&self) -> u64 {
        let symbol_bytes = self.rows.field().answer_bytes() as u64;
        self.layer_length().saturating_mul(symbol_bytes)
    }

    /// The size of the whole answer, in binary.
    pub fn answer_bytes(&self) -> u64 {
        self.row_bytes().saturating_mul(self.rows.count() as u64)
    }

    /// The files of the dataset that the vectors cover.
    #[doc(hidden)]
    pub fn files(&self) -> Range<usize> {
        self.shard.map_or(0..self.rows.files(), Shard::range)
    }

    /// Whether one scan can answer both this query and `other`, if they are for one version.
    #[doc(hidden)]
    pub fn can_share_scan(&self, other: &Self) -> bool {
        self.rows.field() == other.rows.field()
            && self.rows.layers() == other.rows.layers()
            && self.window == other.window
            && self.shard == other.shard
            && self.split == other.split
    }

    /// The bytes of each file that `layer` covers.
    pub fn layer_span(&self, layer: u32) -> Range<u64> {
        let layer = u64::from(layer);
        self.layer_start(layer)..self.layer_start(layer + 1)
    }

    /// The byte of each file at which `layer` starts, or the window ends if that comes first.
    fn layer_start(&self, layer: u64) -> u64 {
        let within_window = (layer * self.layer_length()).min(self.window.length);
        let symbol_bytes = self.rows.field().stored_bytes() as u64;
        (self.window.offset + within_window) * symbol_bytes
    }

    /// The symbols in each layer.
    fn layer_length(&self) -> u64 {
        self.window.layer_length(self.rows.layers())
    }

    /// Checks that this query makes sense for `manifest`, and that its cost is within `limits`.
    pub fn check(&self, manifest: &Manifest, limits: &Limits) -> Result<(), FormatError> {
        self.check_for(manifest.dimensions(), limits)
    }

    /// Checks this query, and its cost, for a version of any kind.
    #[doc(hidden)]
    pub fn check_for(&self, dimensions: &Dimensions, limits: &Limits) -> Result<(), FormatError> {
        let rows = &self.rows;
        dimensions.kind().check_field(rows.field())?;
        let files = files_covered(self.shard, dimensions)?;
        if rows.files() != files {
            return Err(FormatError::Length { files });
        }
        if let Some(split) = self.split {
            split.check(rows.field())?;
        }
        self.check_ranges(dimensions.padded_length())?;

        let terms = rows.terms() as u64;
        limits.check_counts(rows.count() as u64, terms, rows.layers().into())?;
        if rows.keys().is_some() {
            limits.check_keys(terms, files)?;
        }
        let term_work = dimensions.term_work(files, self.layer_length(), self.split.is_some());
        let scanned = terms.saturating_mul(term_work);
        let loaded = self.bytes_to_load(dimensions);
        limits.check_cost(self.answer_bytes(), scanned.max(loaded))
    }

    /// Checks that there are rows, that their layers lie in the window, and that the window lies in
    /// files of `padded_length` symbols.
    fn check_ranges(&self, padded_length: u64) -> Result<(), FormatError> {
        let refuse = |fault| Err(FormatError::Invalid(fault));
        let end = self.window.offset.checked_add(self.window.length);
        if end.is_none_or(|end| end > padded_length) {
            return refuse("the window ends past the longest file; lower `offset` or `length`");
        }
        if self.rows.count() == 0 {
            return refuse("the query has no rows; send at least one");
        }
        let layers = self.rows.layers();
        if layers == 0 {
            return refuse("`layers` is 0; cut the window into at least one layer");
        }
        if self.rows.term_layers().iter().any(|&layer| layer >= layers) {
            return refuse("a term's layer is out of range; layers count from 0 to `layers` - 1");
        }
        Ok(())
    }

    /// A replica loads whole stripes, however thin the layers are. This counts all that the terms
    /// can touch but one, which any query takes.
    fn bytes_to_load(&self, dimensions: &Dimensions) -> u64 {
        let stripe_length = dimensions.stripe_bytes() / self.rows.field().stored_bytes() as u64;
        let Window { offset, length } = self.window;
        let stripes_in_window = (offset + length).div_ceil(stripe_length) - offset / stripe_length;
        // A layer may reach into one more stripe at each end.
        let stripes_in_layer = self.layer_length() / stripe_length + 2;
        let stripes_in_terms = stripes_in_layer.saturating_mul(self.rows.terms() as u64);
        let touched = stripes_in_window.min(stripes_in_terms);

        let counted = touched.saturating_sub(1);
        let bytes = counted.saturating_mul(dimensions.scan_bytes(stripe_length));
        bytes.min(dimensions.total_bytes())
    }
}

/// The number of files in `shard` if it is one of this version, or without one, in the version.
fn files_covered(shard: Option<Shard>, dimensions: &Dimensions) -> Result<usize, FormatError> {
    let Some(shard) = shard else { return Ok(dimensions.file_count()) };
    shard.check(dimensions.file_count())?;
    Ok(shard.files)
}
