//! The scan for split rows, which adds each file to the sum of its own group.
//!
//! There are too many sums to keep near the processor, so they stay in the form of an answer. That
//! works because only fields of even order are split, where a sum never needs reducing.
//!
//! ```text
//! for each batch of terms of one layer, and each slab:
//!     for three terms of different rows at once, or else for each term alone:
//!         find the group of each of the slab's files, in the row of each term   (deals.rs)
//!         for each piece, in the order of memory, and each of its blocks:       (spread.rs)
//!             for each term: the sum of the file's group += the block * the term's coefficient
//! ```
//!
//! The addresses of the data and the sums follow from the seed and the sizes, never from a coefficient.

use std::ops::Range;

use super::{
    batch::{self, LayerTerms},
    deals::Deals,
    group_sums::GroupSums,
    lane::{Job, Lane},
    selection::{Selection, at_least},
    spread::{Source, Target},
};
use crate::{Query, vector};

/// Adds slabs to the sums of one split query.
pub struct Scatter<'a> {
    pub query: &'a Query,
    pub deals: &'a Deals,
    /// Where the pieces start within their files.
    pub offset: u64,
    pub slabs: &'a [Selection<'a>],
    pub sums: &'a mut GroupSums,
    pub abandoned: &'a dyn Fn() -> bool,
}

/// What one batch of terms reads of one slab.
struct Pass<'a> {
    query: &'a Query,
    deals: &'a Deals,
    batch: &'a LayerTerms<'a>,
    /// The files of the dataset that the slab covers.
    files: Range<usize>,
    source: Source<'a>,
    /// Where in a sum the source's first byte of a piece goes.
    within_sum: usize,
    stride: usize,
}

impl Job for Scatter<'_> {
    fn run<L: Lane>(self, lane: L) {
        let Self { query, deals, offset, slabs, sums, abandoned } = self;
        let queries = [query];
        let terms = batch::sorted_terms(&queries);
        let in_slabs = Selection::span(slabs, offset);
        let stride = sums.stride();
        for batch in LayerTerms::overlapping(&queries, &terms, &in_slabs) {
            let start = batch.layer.start.max(in_slabs.start);
            let end = batch.layer.end.min(in_slabs.end);
            let within_sum = (start - batch.layer.start) as usize;
            for slab in slabs {
                if abandoned() {
                    return;
                }
                let span = (start - offset) as usize..(end - offset) as usize;
                let pieces = at_least(&slab.pieces, span.start + 1);
                let source = Source { memory: slab.memory, pieces, span };
                let files = slab.files.clone();
                let pass = Pass { query, deals, batch: &batch, files, source, within_sum, stride };
                pass.run(lane, sums.for_data_at(within_sum));
            }
        }
    }
}

impl Pass<'_> {
    /// Readers send three rows, and those share one reading of the slab.
    fn run<L: Lane>(&self, lane: L, sums: &mut [u8]) {
        let row_bytes = sums.len() / self.query.rows.count();
        let row_of = |term: usize| {
            let start = self.batch.terms[term].row * row_bytes;
            start..start + row_bytes
        };
        if self.batch.terms.len() == 3
            && let Ok([first, second, third]) = sums.get_disjoint_mut([0, 1, 2].map(row_of))
        {
            let targets = [self.target(0, first), self.target(1, second), self.target(2, third)];
            return self.source.add_to(lane, targets);
        }
        for term in 0..self.batch.terms.len() {
            self.source.add_to(lane, [self.target(term, &mut sums[row_of(term)])]);
        }
    }

    fn target<'r>(&self, term: usize, row: &'r mut [u8]) -> Target<'r> {
        let LayerTerms { field, first_file, terms, vectors, .. } = self.batch;
        let groups = self.deals.groups(self.query, terms[term].row, self.files.clone());

        let files = self.source.pieces.iter().map(|piece| piece.file as usize);
        let start_of = |file: usize| groups[file] as usize * self.stride + self.within_sum;
        let first_place = self.files.start - first_file;
        let coefficient_of =
            |file| vector::element(*field, vectors[term], first_place + file) as u8;
        Target {
            row,
            starts: files.clone().map(start_of).collect(),
            coefficients: files.map(coefficient_of).collect::<Vec<_>>().into(),
        }
    }
}
