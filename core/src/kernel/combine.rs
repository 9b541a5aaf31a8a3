//! Linear combinations of answers, for decoding and for merging scans.

use super::{
    lane::{Job, Lane},
    simd::Simd,
    sums::{Group, Sums},
};
use crate::field::p127;

/// The bytes that are combined at a time, so that their sums stay in cache.
const TILE: usize = 8 << 10;

/// Adds each of `terms`, a coefficient times symbols as long as `sum`, to `sum`.
pub struct Combine<'a> {
    pub terms: &'a [(u128, &'a [u8])],
    pub sum: &'a mut [u8],
}

impl Combine<'_> {
    /// Works one symbol at a time, since the `p127` lane reads stored symbols, which are narrower
    /// than those of an answer.
    pub fn run_in_p127(self) {
        let (totals, _) = self.sum.as_chunks_mut();
        for &(coefficient, bytes) in self.terms {
            let (symbols, _) = bytes.as_chunks();
            for (total, &symbol) in totals.iter_mut().zip(symbols) {
                let product = p127::mul(coefficient, u128::from_le_bytes(symbol));
                *total = p127::add(u128::from_le_bytes(*total), product).to_le_bytes();
            }
        }
    }
}

impl Job for Combine<'_> {
    /// To the lane, this is a scan for one term, and each of our terms is a file.
    fn run<L: Lane>(self, lane: L) {
        let mut sums = Sums::new(lane);
        for (tile, part) in self.sum.chunks_mut(TILE).enumerate() {
            let start = tile * TILE;
            let len = part.len();
            for terms in self.terms.chunks(L::CAPACITY) {
                let group_of = |index: usize| {
                    let (_, symbols) = terms[index];
                    Group {
                        files: [&symbols[start..][..len]],
                        indices: [index],
                        lead: L::Simd::PREFETCH,
                    }
                };
                let coefficient_of = |_, index: usize| terms[index].0;
                sums.reset(1, len);
                sums.add((0..terms.len()).map(group_of), coefficient_of);
                sums.flush(0, part);
            }
        }
    }
}
