//! The terms of a scan, sorted by layer and cut into batches that share one reading of the data.

use std::{borrow::Borrow, ops::Range};

use crate::{Field, Query};

/// The most terms in a batch.
const TERMS_AT_ONCE: usize = 32;

/// Where one term comes from, and so where its sum goes.
#[derive(Clone, Copy)]
pub struct Term {
    pub layer: u32,
    pub query: usize,
    pub row: usize,
    /// Among all terms of its query.
    index: usize,
}

impl Term {
    /// Its packed vector.
    pub fn vector<'a>(&self, queries: &'a [impl Borrow<Query>]) -> &'a [u8] {
        queries[self.query].borrow().rows.term_vector(self.index)
    }
}

/// Every term of every query, by layer.
pub fn sorted_terms(queries: &[impl Borrow<Query>]) -> Vec<Term> {
    let mut terms = Vec::new();
    for (query, rows) in queries.iter().map(|query| &query.borrow().rows).enumerate() {
        for row in 0..rows.count() {
            for index in rows.term_range(row) {
                let layer = rows.term_layers()[index];
                terms.push(Term { layer, query, row, index });
            }
        }
    }
    terms.sort_by_key(|term| term.layer);
    terms
}

/// A few terms of one layer.
pub struct LayerTerms<'a> {
    pub field: Field,
    /// The bytes of each file that the layer covers.
    pub layer: Range<u64>,
    /// The file of the dataset that the vectors start at.
    pub first_file: usize,
    /// The size of one row of an answer.
    pub row_bytes: usize,
    pub terms: &'a [Term],
    /// The packed vector of each term.
    pub vectors: Vec<&'a [u8]>,
}

impl<'a> LayerTerms<'a> {
    /// The batches of those [`sorted_terms`] whose layers overlap `span`, in bytes of a file.
    pub fn overlapping<Q: Borrow<Query>>(
        queries: &'a [Q],
        terms: &'a [Term],
        span: &Range<u64>,
    ) -> impl Iterator<Item = Self> + use<'a, Q> {
        let layer_of = |term: &Term| queries[0].borrow().layer_span(term.layer);
        let end = terms.partition_point(|term| layer_of(term).start < span.end);
        let start = terms[..end].partition_point(|term| layer_of(term).end <= span.start);

        let layers = terms[start..end].chunk_by(|a, b| a.layer == b.layer);
        let batches = layers.flat_map(|layer| layer.chunks(TERMS_AT_ONCE));
        batches.map(|terms| Self::new(queries, terms))
    }

    fn new(queries: &'a [impl Borrow<Query>], terms: &'a [Term]) -> Self {
        // The queries of a scan agree in field, window, layers and shard.
        let first = queries[0].borrow();
        Self {
            field: first.rows.field(),
            layer: first.layer_span(terms[0].layer),
            first_file: first.files().start,
            row_bytes: first.row_bytes() as usize,
            terms,
            vectors: terms.iter().map(|term| term.vector(queries)).collect(),
        }
    }
}
