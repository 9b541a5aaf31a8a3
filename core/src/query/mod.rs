//! What a reader asks of one replica: rows of terms, over one window of one version.

mod binary;
mod json;

use std::{fmt, ops::Range};

pub use json::JsonQuery;
use zeroize::Zeroizing;

use crate::{Digest, Field, FormatError, Manifest, Vector, protocol::Limits};

/// The same span of every file, in symbols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Window {
    /// The first symbol.
    pub offset: u64,
    /// The number of symbols.
    pub length: u64,
}

impl Window {
    /// The `length` symbols from `offset` on.
    pub const fn new(offset: u64, length: u64) -> Self {
        Self { offset, length }
    }

    /// The symbols in each of `layers` equal layers. Past the window's end they read as zero.
    pub fn layer_length(self, layers: u32) -> u64 {
        self.length.div_ceil(layers.max(1).into())
    }
}

/// The rows of a query. A row is a list of terms, and a term is a layer with a vector.
///
/// It prints only its shape, and is zeroed on drop.
#[derive(Clone, PartialEq, Eq)]
pub struct Rows {
    field: Field,
    files: usize,
    layers: u32,
    /// For each row, the number of terms up to its end.
    ends: Vec<usize>,
    term_layers: Zeroizing<Vec<u32>>,
    /// The packed vectors of all terms, end to end.
    vectors: Zeroizing<Vec<u8>>,
}

impl Rows {
    /// No rows yet, over `files` files whose window is cut into `layers` layers.
    pub fn new(field: Field, files: usize, layers: u32) -> Self {
        let (term_layers, vectors) = Default::default();
        Self { field, files, layers, ends: Vec::new(), term_layers, vectors }
    }

    /// Adds a row.
    ///
    /// # Panics
    /// If a vector has another field or length than these rows.
    pub fn push<'v>(&mut self, terms: impl IntoIterator<Item = (u32, &'v Vector)>) {
        for (layer, vector) in terms {
            let fits = (vector.field(), vector.files()) == (self.field, self.files);
            assert!(fits, "the vector does not fit these rows");
            self.push_term(layer, vector.as_packed());
        }
        self.ends.push(self.terms());
    }

    fn push_term(&mut self, layer: u32, packed: &[u8]) {
        extend_secret(&mut self.term_layers, &[layer]);
        extend_secret(&mut self.vectors, packed);
    }

    /// The field of the coefficients.
    pub fn field(&self) -> Field {
        self.field
    }

    /// The number of coefficients in each vector.
    pub fn files(&self) -> usize {
        self.files
    }

    /// The number of layers that the window is cut into.
    pub fn layers(&self) -> u32 {
        self.layers
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The number of terms in all rows together.
    pub fn terms(&self) -> usize {
        self.term_layers.len()
    }

    /// The layer and the packed vector of each term of a row.
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (u32, &[u8])> {
        self.term_range(row).map(|term| self.term(term))
    }

    pub(crate) fn term_range(&self, row: usize) -> Range<usize> {
        row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]
    }

    pub(crate) fn term(&self, term: usize) -> (u32, &[u8]) {
        let width = self.field.vector_bytes(self.files);
        (self.term_layers[term], &self.vectors[term * width..][..width])
    }
}

/// Appends without the stray copy that a `Vec` leaves behind when it grows.
fn extend_secret<T: zeroize::DefaultIsZeroes>(secret: &mut Zeroizing<Vec<T>>, more: &[T]) {
    if secret.capacity() - secret.len() < more.len() {
        let mut larger = Vec::with_capacity(2 * secret.len() + more.len());
        larger.extend_from_slice(secret);
        *secret = larger.into();
    }
    secret.extend_from_slice(more);
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rows({} secret rows in {})", self.count(), self.field)
    }
}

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
}

impl Query {
    /// Asks for `rows` over `window`.
    pub fn new(dataset: impl Into<String>, version: Digest, window: Window, rows: Rows) -> Self {
        Self { dataset: dataset.into(), version, window, rows }
    }

    /// The size of one row of the answer.
    pub fn row_bytes(&self) -> u64 {
        let symbols = self.window.layer_length(self.rows.layers);
        symbols.saturating_mul(self.rows.field.answer_bytes() as u64)
    }

    /// The size of the whole answer, in binary.
    pub fn answer_bytes(&self) -> u64 {
        self.row_bytes().saturating_mul(self.rows.count() as u64)
    }

    /// The bytes of each file that `layer` covers.
    pub fn layer_span(&self, layer: u32) -> Range<u64> {
        let Window { offset, length } = self.window;
        let edge = |layer: u64| (layer * self.window.layer_length(self.rows.layers)).min(length);
        let width = self.rows.field.stored_bytes() as u64;
        (offset + edge(layer.into())) * width..(offset + edge(u64::from(layer) + 1)) * width
    }

    /// Checks that this query makes sense for `manifest`, and that its cost is within `limits`.
    pub fn check(&self, manifest: &Manifest, limits: &Limits) -> Result<(), FormatError> {
        let rows = &self.rows;
        let end = self.window.offset.checked_add(self.window.length);
        manifest.kind().check_field(rows.field)?;
        if rows.files != manifest.file_count() {
            return Err(FormatError::Length { files: manifest.file_count() });
        }
        let fault = if end.is_none_or(|end| end > manifest.padded_length()) {
            "the window ends past the longest file; lower `offset` or `length`"
        } else if rows.count() == 0 {
            "the query has no rows; send at least one"
        } else if rows.layers == 0 {
            "`layers` is 0; cut the window into at least one layer"
        } else if rows.term_layers.iter().any(|&layer| layer >= rows.layers) {
            "a term's layer is out of range; layers count from 0 to `layers` - 1"
        } else {
            let (count, terms) = (rows.count() as u64, rows.terms() as u64);
            let layer_length = self.window.layer_length(rows.layers);
            limits.check_counts(count, terms, rows.layers.into())?;
            let work = terms.saturating_mul(manifest.scan_bytes(layer_length));
            return limits.check_cost(self.answer_bytes(), work.max(self.bytes_to_load(manifest)));
        };
        Err(FormatError::Invalid(fault))
    }

    /// A replica loads whole stripes, however thin the layers are. This counts all that the terms
    /// can touch but one, which any query takes.
    fn bytes_to_load(&self, manifest: &Manifest) -> u64 {
        let stripe = manifest.stripe_bytes() / self.rows.field.stored_bytes() as u64;
        let Window { offset, length } = self.window;
        let in_window = (offset + length).div_ceil(stripe) - offset / stripe;
        let in_layer = self.window.layer_length(self.rows.layers) / stripe + 2;
        let touched = in_window.min(in_layer.saturating_mul(self.rows.terms() as u64));
        touched
            .saturating_sub(1)
            .saturating_mul(manifest.scan_bytes(stripe))
            .min(manifest.total_bytes())
    }
}
