//! The secret part of a query: its terms, packed end to end.

use std::{fmt, ops::Range};

use zeroize::Zeroizing;

use super::keys::Keys;
use crate::{
    Field, Vector,
    internal::{
        dpf::Key,
        secret::{extend_secret, wipe},
    },
};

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
    /// If present, these stand in for `vectors`.
    keys: Option<Keys>,
}

impl Rows {
    /// No rows yet, over `files` files whose window is cut into `layers` layers.
    pub fn new(field: Field, files: usize, layers: u32) -> Self {
        Self {
            field,
            files,
            layers,
            ends: Vec::new(),
            term_layers: Zeroizing::default(),
            vectors: Zeroizing::default(),
            keys: None,
        }
    }

    /// One row for each key, in `gf2` with one layer. The keys travel in place of their vectors.
    ///
    /// # Panics
    /// If a key was made for another number of `files`.
    #[doc(hidden)]
    pub fn from_keys(files: usize, keys: Vec<Key>) -> Self {
        assert!(keys.iter().all(|key| key.fits(files)), "the key does not fit these rows");
        let mut rows = Self::new(Field::GF2, files, 1);
        rows.ends = (1..=keys.len()).collect();
        rows.term_layers = vec![0; keys.len()].into();
        rows.keys = Some(Keys::new(keys));
        rows
    }

    /// The keys, if the rows were made from them.
    #[doc(hidden)]
    pub fn keys(&self) -> Option<&[Key]> {
        self.keys.as_ref().map(|keys| &keys.list[..])
    }

    /// The memory that the keys will take once they are expanded, which reading a vector does.
    #[doc(hidden)]
    pub fn expanded_bytes(&self) -> u64 {
        let keys = self.keys().map_or(0, <[Key]>::len);
        keys as u64 * self.field.vector_bytes(self.files) as u64
    }

    /// Adds a row.
    ///
    /// # Panics
    /// If a vector has another field or length than these rows.
    pub fn push<'v>(&mut self, terms: impl IntoIterator<Item = (u32, &'v Vector)>) {
        if let Some(keys) = self.keys.take() {
            self.vectors = keys.vectors(self.files).clone();
        }
        for (layer, vector) in terms {
            let fits = vector.field() == self.field && vector.files() == self.files;
            assert!(fits, "the vector does not fit these rows");
            self.push_term(layer, vector.as_packed());
        }
        self.end_row();
    }

    /// Adds a term to the row that is being built.
    pub(super) fn push_term(&mut self, layer: u32, packed: &[u8]) {
        extend_secret(&mut self.term_layers, &[layer]);
        extend_secret(&mut self.vectors, packed);
    }

    /// Makes a row of the terms that were pushed since the last row.
    pub(super) fn end_row(&mut self) {
        self.ends.push(self.terms());
    }

    /// Makes room for `bytes` of packed vectors. Call it before the first term, while there is no
    /// secret to leave behind.
    pub(super) fn reserve(&mut self, bytes: usize) {
        self.vectors.reserve_exact(bytes);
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
        self.term_range(row).map(|term| (self.term_layers[term], self.term_vector(term)))
    }

    /// Where the terms of `row` lie among all terms.
    pub(crate) fn term_range(&self, row: usize) -> Range<usize> {
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        start..self.ends[row]
    }

    /// The layer of each term, row after row.
    #[doc(hidden)]
    pub fn term_layers(&self) -> &[u32] {
        &self.term_layers
    }

    /// The packed vector of a term.
    pub(crate) fn term_vector(&self, term: usize) -> &[u8] {
        let width = self.field.vector_bytes(self.files);
        let vectors = self.keys.as_ref().map_or(&self.vectors, |keys| keys.vectors(self.files));
        &vectors[term * width..][..width]
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        // `Zeroizing` would write one byte at a time. The spare capacity has never held a term.
        let mut vectors = std::mem::take(&mut *self.vectors);
        wipe(&mut vectors);
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rows({} secret rows in {})", self.count(), self.field)
    }
}
