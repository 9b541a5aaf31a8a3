//! The scan for split rows, which adds each file to the sum of its own group.
//!
//! There are too many sums to keep near the processor, so they are the answer itself. That works
//! because only fields of even order are split, where a sum never needs reducing.
//!
//! ```text
//! for each batch of terms of one layer, and each slab:
//!     deal the slab's files into groups, for the row of each term
//!     for each piece, in the order of memory:
//!         for each block of the piece, and each term:
//!             the sum of the file's group += the block * the term's coefficient
//! ```
//!
//! The addresses follow from the seed and the files' sizes, never from a coefficient.

use std::ops::Range;

use super::{
    batch::{self, Batch},
    lane::{Job, Lane},
    selection::{Selection, at_least},
    simd::Simd,
    sums::prefetch_ahead,
    tail::Tail,
};
use crate::{Query, Split, vector};

/// Adds slabs to the answer of one split query.
pub struct Scatter<'a> {
    pub query: &'a Query,
    pub split: Split,
    /// Where the pieces start within their files.
    pub offset: u64,
    pub slabs: &'a [Selection<'a>],
    pub answer: &'a mut [u8],
    pub abandoned: &'a dyn Fn() -> bool,
}

/// What one term does with one file.
#[derive(Clone, Copy)]
struct Target<L: Lane> {
    factor: L::Factor,
    /// Where in the answer the first byte of the piece goes.
    start: usize,
}

impl Job for Scatter<'_> {
    fn run<L: Lane>(mut self, lane: L) {
        let queries = [self.query];
        let terms = batch::sorted_terms(&queries);
        let in_slabs = Selection::span(self.slabs, self.offset);
        let mut groups = Vec::new();
        for batch in Batch::overlapping(&queries, &terms, &in_slabs) {
            let span = batch.layer.start.max(in_slabs.start)..batch.layer.end.min(in_slabs.end);
            for slab in self.slabs {
                if (self.abandoned)() {
                    return;
                }
                self.deal(&batch, slab, &mut groups);
                lane.simd().enter(
                    #[inline(always)]
                    || self.add_slab(lane, &batch, &span, slab, &groups),
                );
            }
        }
    }
}

impl Scatter<'_> {
    /// Sets `groups` to the group of each file of `slab`, term after term.
    fn deal(&self, batch: &Batch, slab: &Selection, groups: &mut Vec<u32>) {
        groups.resize(batch.terms.len() * slab.files.len(), 0);
        for (term, groups) in batch.terms.iter().zip(groups.chunks_mut(slab.files.len())) {
            self.split.deal(term.row, slab.files.start, groups);
        }
    }

    /// Adds the bytes in `span` of each file of `slab`.
    #[inline(always)]
    fn add_slab<L: Lane>(
        &mut self,
        lane: L,
        batch: &Batch,
        span: &Range<u64>,
        slab: &Selection,
        groups: &[u32],
    ) {
        let start = (span.start - self.offset) as usize;
        let end = (span.end - self.offset) as usize;
        let sum_bytes = self.query.sum_bytes() as usize;
        let within_sum = (span.start - batch.layer.start) as usize;
        let first_coefficient = slab.files.start - batch.first_file;

        let mut targets = vec![Target::<L> { factor: lane.factor(0), start: 0 }; batch.terms.len()];
        for piece in at_least(&slab.pieces, start + 1) {
            let file = piece.file as usize;
            for (index, target) in targets.iter_mut().enumerate() {
                let packed = batch.vectors[index];
                let coefficient = vector::element(batch.field, packed, first_coefficient + file);
                let row_start = batch.terms[index].row * batch.row_bytes;
                let group = groups[index * slab.files.len() + file] as usize;
                target.factor = lane.factor(coefficient);
                target.start = row_start + group * sum_bytes + within_sum;
            }
            let bytes = &slab.memory[piece.start as usize..][start..end.min(piece.len as usize)];
            // Spelling out the usual case, of three rows, lets its targets stay in registers.
            if let [first, second, third] = targets[..] {
                add_piece(lane, bytes, &[first, second, third], self.answer);
            } else {
                add_piece(lane, bytes, &targets, self.answer);
            }
        }
    }
}

#[inline(always)]
fn add_piece<L: Lane>(lane: L, piece: &[u8], targets: &[Target<L>], answer: &mut [u8]) {
    let mut done = 0;
    for block in piece.chunks_exact(L::BLOCK) {
        prefetch_ahead(lane, block.as_ptr());
        for target in targets {
            let sum = &mut answer[target.start + done..][..L::BLOCK];
            add_block(lane, block, target.factor, sum);
        }
        done += L::BLOCK;
    }
    if done < piece.len() {
        prefetch_ahead(lane, piece[done..].as_ptr());
        let mut tail = Tail::EMPTY;
        tail.fill::<L>(piece);
        for target in targets {
            // A whole block is quicker, and its padding changes nothing in the sum that follows.
            let rest = &mut answer[target.start + done..];
            let length = rest.len().min(L::BLOCK);
            add_block(lane, tail.block(), target.factor, &mut rest[..length]);
        }
    }
}

#[inline(always)]
fn add_block<L: Lane>(lane: L, block: &[u8], factor: L::Factor, sum: &mut [u8]) {
    let mut product = [lane.zero()];
    lane.step(&[block], &[[factor]], &mut product);
    lane.flush(&product[0], sum);
}
