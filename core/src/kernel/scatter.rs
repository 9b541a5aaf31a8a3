//! The scan for split rows, which adds each file to the sum of its own group.
//!
//! There are too many sums to keep near the processor, so they are the answer itself. That works
//! because only fields of even order are split, where a sum never needs reducing.
//!
//! ```text
//! for each batch of terms of one layer, and each slab:
//!     for three terms of different rows at once, or else for each term alone:
//!         deal the slab's files into groups, for the row of each term
//!         for each piece, in the order of memory, and each of its blocks:
//!             prefetch that block of the next piece, and of the sums that it will go to
//!             for each term: the sum of the file's group += the block * the term's coefficient
//! ```
//!
//! The addresses follow from the seed and the files' sizes, never from a coefficient.

use std::{array, ops::Range, ptr};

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

/// What one batch of terms reads of one slab.
struct Pass<'a> {
    batch: &'a Batch<'a>,
    slab: &'a Selection<'a>,
    split: Split,
    /// The bytes of each piece that the batch's layer covers.
    span: Range<usize>,
    /// Where in a sum the first of those bytes goes.
    within_sum: usize,
    sum_bytes: usize,
}

/// What one term does with a slab.
struct Target<'a> {
    vector: &'a [u8],
    /// The group of each file of the slab.
    groups: Vec<u32>,
    /// The term's row of the answer.
    row: &'a mut [u8],
}

impl Job for Scatter<'_> {
    fn run<L: Lane>(self, lane: L) {
        let Self { query, split, offset, slabs, answer, abandoned } = self;
        let queries = [query];
        let terms = batch::sorted_terms(&queries);
        let in_slabs = Selection::span(slabs, offset);
        let sum_bytes = query.sum_bytes() as usize;
        for batch in Batch::overlapping(&queries, &terms, &in_slabs) {
            let start = batch.layer.start.max(in_slabs.start);
            let end = batch.layer.end.min(in_slabs.end);
            let within_sum = (start - batch.layer.start) as usize;
            for slab in slabs {
                if abandoned() {
                    return;
                }
                let span = (start - offset) as usize..(end - offset) as usize;
                Pass { batch: &batch, slab, split, span, within_sum, sum_bytes }.run(lane, answer);
            }
        }
    }
}

impl<'a> Pass<'a> {
    /// Readers send three rows, and those share one reading of the slab.
    fn run<L: Lane>(&self, lane: L, answer: &mut [u8]) {
        let row_bytes = self.batch.row_bytes;
        let row_of = |term: usize| {
            let start = self.batch.terms[term].row * row_bytes;
            start..start + row_bytes
        };
        if self.batch.terms.len() == 3
            && let Ok([first, second, third]) = answer.get_disjoint_mut([0, 1, 2].map(row_of))
        {
            let targets = [self.target(0, first), self.target(1, second), self.target(2, third)];
            return self.add_slab(lane, targets);
        }
        for term in 0..self.batch.terms.len() {
            self.add_slab(lane, [self.target(term, &mut answer[row_of(term)])]);
        }
    }

    fn target(&self, term: usize, row: &'a mut [u8]) -> Target<'a> {
        let mut groups = vec![0; self.slab.files.len()];
        self.split.deal(self.batch.terms[term].row, self.slab.files.start, &mut groups);
        Target { vector: self.batch.vectors[term], groups, row }
    }

    fn add_slab<L: Lane, const N: usize>(&self, lane: L, mut targets: [Target; N]) {
        lane.simd().enter(
            #[inline(always)]
            || self.add_pieces(lane, &mut targets),
        );
    }

    #[inline(always)]
    fn add_pieces<L: Lane, const N: usize>(&self, lane: L, targets: &mut [Target; N]) {
        let Range { start, end } = self.span;
        let memory = self.slab.memory;
        let first_coefficient = self.slab.files.start - self.batch.first_file;
        let pieces = at_least(&self.slab.pieces, start + 1);
        let mut tail = Tail::EMPTY;
        for (index, piece) in pieces.iter().enumerate() {
            let bytes = &memory[piece.start as usize..][start..end.min(piece.len as usize)];
            let (next, lead) = match pieces.get(index + 1) {
                Some(next) if bytes.len() <= SHORT_PIECE => (next, 0),
                _ => (piece, L::Simd::PREFETCH),
            };
            let mut ahead = Ahead {
                piece: memory.as_ptr().wrapping_add(next.start as usize + start + lead),
                sums: [ptr::null(); N],
            };
            let place = first_coefficient + piece.file as usize;
            let mut factors = [[lane.factor(0)]; N];
            let mut sums: [&mut [u8]; N] = array::from_fn(|_| Default::default());
            for (term, Target { vector, groups, row }) in targets.iter_mut().enumerate() {
                let sum_of =
                    |file| groups[file as usize] as usize * self.sum_bytes + self.within_sum;
                ahead.sums[term] = row.as_ptr().wrapping_add(sum_of(next.file) + lead);
                factors[term] = [lane.factor(vector::element(self.batch.field, vector, place))];
                sums[term] = &mut row[sum_of(piece.file)..];
            }
            add_piece(lane, bytes, &ahead, &mut tail, &factors, sums);
        }
    }
}

/// Adds `piece`, times each factor, to the start of each sum.
#[inline(always)]
fn add_piece<L: Lane, const N: usize>(
    lane: L,
    piece: &[u8],
    ahead: &Ahead<N>,
    tail: &mut Tail,
    factors: &[[L::Factor; 1]; N],
    mut sums: [&mut [u8]; N],
) {
    // Reading the copy straight after writing it would stall, so it is made before the loop.
    tail.fill::<L>(piece);

    // With one length for all, the loop has one bound to check.
    let whole = piece.len() - piece.len() % L::BLOCK;
    let blocks = &piece[..whole];
    let mut heads = sums.each_mut().map(|sum| &mut sum[..whole]);
    let mut done = 0;
    while done < whole {
        let block = done..done + L::BLOCK;
        ahead.prefetch(lane, done);
        let products = multiply(lane, &blocks[block.clone()], factors);
        for (head, product) in heads.iter_mut().zip(&products) {
            lane.flush(product, &mut head[block.clone()]);
        }
        done = block.end;
    }

    if whole < piece.len() {
        ahead.prefetch(lane, whole);
        let products = multiply(lane, tail.block(), factors);
        for (sum, product) in sums.iter_mut().zip(&products) {
            // A whole block is quicker, and its padding changes nothing in the sum that follows.
            let end = sum.len().min(whole + L::BLOCK);
            lane.flush(product, &mut sum[whole..end]);
        }
    }
}

#[inline(always)]
fn multiply<L: Lane, const N: usize>(
    lane: L,
    block: &[u8],
    factors: &[[L::Factor; 1]; N],
) -> [L::Sum; N] {
    let mut products = [lane.zero(); N];
    lane.step(&[block], factors, &mut products);
    products
}

/// What to prefetch while a piece is added: where the next piece starts, and where its sums do.
struct Ahead<const N: usize> {
    piece: *const u8,
    sums: [*const u8; N],
}

impl<const N: usize> Ahead<N> {
    /// Asks for the block at `offset` of each.
    #[inline(always)]
    fn prefetch<L: Lane>(&self, lane: L, offset: usize) {
        for line in (0..L::BLOCK).step_by(CACHE_LINE) {
            lane.simd().prefetch(self.piece.wrapping_add(offset + line));
            for sum in self.sums {
                lane.simd().prefetch_to_keep(sum.wrapping_add(offset + line));
            }
        }
    }
}
