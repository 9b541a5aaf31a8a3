//! The inner loop of a split scan, which reads each piece once and adds it to one sum in each of a
//! few rows. Meanwhile it prefetches the data a little ahead, and the sums of the next piece.

use std::{array, ops::Range, ptr};

use zeroize::Zeroizing;

use super::{
    lane::{Lane, MAX_BLOCK},
    simd::{CACHE_LINE, Simd},
    slab::Piece,
};

/// How many bytes ahead to fetch the data, as measured.
const LEAD: usize = 1024;

/// A longer piece prefetches its own sums, as those of the next would not stay in the cache.
const SHORT_PIECE: usize = 8 << 10;

/// From `MAX_BLOCK - n` on, this is a mask that keeps the first n bytes of a block.
static KEEP_FIRST: [[u8; MAX_BLOCK]; 2] = [[0xff; MAX_BLOCK], [0; MAX_BLOCK]];

/// One span of bytes from each of some pieces of a slab.
pub struct Source<'a> {
    pub memory: &'a [u8],
    /// Each of them reaches into the span.
    pub pieces: &'a [Piece],
    pub span: Range<usize>,
}

/// What one term does with the pieces of a source.
pub struct Target<'a> {
    /// The sums of the term's row.
    pub row: &'a mut [u8],
    /// For each piece, where in the row it goes.
    pub starts: Vec<usize>,
    pub coefficients: Zeroizing<Vec<u8>>,
}

/// What to prefetch during a piece. Each address counts from the offset of the block at hand.
struct Ahead<const N: usize> {
    in_piece: *const u8,
    /// From this offset on, the lead reaches into the next piece.
    turn: usize,
    in_next: *const u8,
    sums: [*const u8; N],
}

impl Source<'_> {
    pub fn add_to<L: Lane, const N: usize>(&self, lane: L, mut targets: [Target; N]) {
        lane.simd().enter(
            #[inline(always)]
            || {
                for index in 0..self.pieces.len() {
                    self.add_piece(lane, index, &mut targets);
                }
            },
        );
    }

    #[inline(always)]
    fn add_piece<L: Lane, const N: usize>(&self, lane: L, index: usize, targets: &mut [Target; N]) {
        let piece = self.pieces[index];
        let bytes = &self.memory[piece.start as usize + self.span.start..];
        let length = self.span.end.min(piece.len as usize) - self.span.start;
        let ahead = self.ahead_of(index, length, targets);

        let mut factors = [[lane.factor(0)]; N];
        let mut sums: [&mut [u8]; N] = array::from_fn(|_| Default::default());
        for (term, target) in targets.iter_mut().enumerate() {
            factors[term] = [lane.factor(target.coefficients[index].into())];
            sums[term] = &mut target.row[target.starts[index]..];
        }

        // With one length for all, the loop has one bound to check.
        let whole = length - length % L::BLOCK;
        let blocks = &bytes[..whole];
        let mut heads = sums.each_mut().map(|sum| &mut sum[..whole]);
        let mut done = 0;
        while done < whole {
            let block = done..done + L::BLOCK;
            ahead.prefetch(lane, done);
            let products = multiply(lane, &blocks[block.clone()], &factors);
            for (head, product) in heads.iter_mut().zip(&products) {
                lane.flush(product, &mut head[block.clone()]);
            }
            done = block.end;
        }

        if whole < length {
            ahead.prefetch(lane, whole);
            let products = multiply(lane, &padded(lane, &bytes[whole..], length - whole), &factors);
            for (sum, product) in sums.iter_mut().zip(&products) {
                // A whole block is quicker, and its padding changes nothing in what follows.
                let end = sum.len().min(whole + L::BLOCK);
                lane.flush(product, &mut sum[whole..end]);
            }
        }
    }

    /// For the piece at `index`, which has this `length`.
    #[inline(always)]
    fn ahead_of<const N: usize>(
        &self,
        index: usize,
        length: usize,
        targets: &[Target; N],
    ) -> Ahead<N> {
        let next = (index + 1).min(self.pieces.len() - 1);
        let led = |index: usize| {
            let start = self.pieces[index].start as usize + self.span.start;
            self.memory.as_ptr().wrapping_add(start + LEAD)
        };
        let (owner, lead) = if length <= SHORT_PIECE { (next, 0) } else { (index, LEAD) };
        let mut sums = [ptr::null(); N];
        for (sum, target) in sums.iter_mut().zip(targets) {
            *sum = target.row.as_ptr().wrapping_add(target.starts[owner] + lead);
        }
        let turn = length.saturating_sub(LEAD);
        Ahead { in_piece: led(index), turn, in_next: led(next).wrapping_sub(length), sums }
    }
}

impl<const N: usize> Ahead<N> {
    #[inline(always)]
    fn prefetch<L: Lane>(&self, lane: L, offset: usize) {
        let data = if offset < self.turn { self.in_piece } else { self.in_next };
        for line in (0..L::BLOCK).step_by(CACHE_LINE) {
            lane.simd().prefetch(data.wrapping_add(offset + line));
            for sum in self.sums {
                lane.simd().prefetch_to_keep(sum.wrapping_add(offset + line));
            }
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

/// The first `length` of `bytes`, and then zeros.
///
/// It masks a whole block where there is one. To read back a shorter copy, the processor would first
/// wait for all of its earlier writes to the sums.
#[inline(always)]
fn padded<L: Lane>(lane: L, bytes: &[u8], length: usize) -> [u8; MAX_BLOCK] {
    let simd = lane.simd();
    let mut padded = [0; MAX_BLOCK];
    let Some(block) = bytes.get(..L::BLOCK) else {
        padded[..length].copy_from_slice(&bytes[..length]);
        return padded;
    };
    let mask = &KEEP_FIRST.as_flattened()[MAX_BLOCK - length..];
    for at in (0..L::BLOCK).step_by(L::Simd::BYTES) {
        let kept = simd.and(simd.load(&block[at..]), simd.load(&mask[at..]));
        simd.store(kept, &mut padded[at..]);
    }
    padded
}
