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
//!             prefetch that block of the next piece, and of the sum that it will go to
//!             the sum of the file's group += the block * the term's coefficient
//! ```
//!
//! The addresses follow from the seed and the files' sizes, never from a coefficient.

use std::ops::Range;

use super::{
    batch::{self, Batch},
    lane::{Job, Lane},
    selection::{Selection, at_least},
    simd::{CACHE_LINE, Simd},
    tail::Tail,
};
use crate::{Query, Split, vector};

/// A longer piece prefetches its own later blocks, as those of the next would not stay in the cache.
const SHORT_PIECE: usize = 8 << 10;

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
    /// Where in the answer to prefetch meanwhile.
    ahead: usize,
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

        let sum_start = |term: usize, file: u32| {
            let group = groups[term * slab.files.len() + file as usize] as usize;
            batch.terms[term].row * batch.row_bytes + group * sum_bytes + within_sum
        };

        let unset = Target::<L> { factor: lane.factor(0), start: 0, ahead: 0 };
        let mut targets = vec![unset; batch.terms.len()];
        let pieces = at_least(&slab.pieces, start + 1);
        for (index, piece) in pieces.iter().enumerate() {
            let bytes = &slab.memory[piece.start as usize..][start..end.min(piece.len as usize)];
            let (next, lead) = match pieces.get(index + 1) {
                Some(next) if bytes.len() <= SHORT_PIECE => (next, 0),
                _ => (piece, L::Simd::PREFETCH),
            };
            let ahead = slab.memory.as_ptr().wrapping_add(next.start as usize + start + lead);
            for (term, target) in targets.iter_mut().enumerate() {
                let place = first_coefficient + piece.file as usize;
                target.factor =
                    lane.factor(vector::element(batch.field, batch.vectors[term], place));
                target.start = sum_start(term, piece.file);
                target.ahead = sum_start(term, next.file) + lead;
            }
            // Spelling out the usual case, of three rows, lets its targets stay in registers.
            if let [first, second, third] = targets[..] {
                add_piece(lane, bytes, ahead, &[first, second, third], self.answer);
            } else {
                add_piece(lane, bytes, ahead, &targets, self.answer);
            }
        }
    }
}

/// Adds `piece` to each of its targets, while it prefetches as many bytes from `ahead` on.
#[inline(always)]
fn add_piece<L: Lane>(
    lane: L,
    piece: &[u8],
    ahead: *const u8,
    targets: &[Target<L>],
    answer: &mut [u8],
) {
    let mut done = 0;
    for block in piece.chunks_exact(L::BLOCK) {
        prefetch(lane, done, ahead, targets, answer);
        for target in targets {
            let sum = &mut answer[target.start + done..][..L::BLOCK];
            add_block(lane, block, target.factor, sum);
        }
        done += L::BLOCK;
    }
    if done < piece.len() {
        prefetch(lane, done, ahead, targets, answer);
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

/// Asks for the block at `offset` of what lies ahead, in the slab and in the answer.
#[inline(always)]
fn prefetch<L: Lane>(
    lane: L,
    offset: usize,
    ahead: *const u8,
    targets: &[Target<L>],
    answer: &[u8],
) {
    for line in (0..L::BLOCK).step_by(CACHE_LINE) {
        lane.simd().prefetch(ahead.wrapping_add(offset + line));
        for target in targets {
            lane.simd()
                .prefetch_to_keep(answer.as_ptr().wrapping_add(target.ahead + offset + line));
        }
    }
}

#[inline(always)]
fn add_block<L: Lane>(lane: L, block: &[u8], factor: L::Factor, sum: &mut [u8]) {
    let mut product = [lane.zero()];
    lane.step(&[block], &[[factor]], &mut product);
    lane.flush(&product[0], sum);
}
