//! Adds pieces of files, times their weights, to the sums of some octets.
//!
//! ```text
//! for each band of up to 128 pieces:
//!     for each octet, and each group of 8 pieces: make the matrix of their weights
//!     for each register along the pieces:
//!         for each group: load that register of its 8 pieces, turn them, and prefetch some of the next band
//!         for each octet, or two:
//!             for each group, and each of the 8 planes: plane += matrix * turned
//!             add the planes to the octet's sums
//! ```
//!
//! The pieces are longest first, so those of one band end at about the same place.

use std::{array, ops::Range};

use super::{
    ahead::Ahead,
    matrices::{Matrices, Register},
    octet::{Column, ROWS},
    weights::Weights,
};
use crate::{
    internal::secret::wipe,
    kernel::{
        simd::{CACHE_LINE, Simd},
        slab::Piece,
    },
};

/// The fewest and the most groups in a band. A long band makes fewer trips to the sums, which counts
/// where there are many, and a short one stays in a nearer cache after it has been prefetched.
const FEWEST_GROUPS: usize = 4;
const GROUPS: usize = 16;
const BAND: usize = 8 * GROUPS;

/// Long pieces are taken this much at a time, so that what is prefetched stays in the cache.
const TILE_BYTES: usize = 6 << 10;

/// The sums of fewer octets than this stay in the second-level cache by themselves.
const PREFETCHED_OCTETS: usize = 8;

/// Loading from the right place in this gives a mask for any number of leading bytes.
static ONES_THEN_ZEROS: [[u8; CACHE_LINE]; 2] = [[0xff; CACHE_LINE], [0; CACHE_LINE]];

pub struct Product<'a> {
    pub(super) memory: &'a [u8],
    /// Longest first. The `file` of each is the place of its weight.
    pub(super) pieces: &'a [Piece],
    /// The part of each piece to add. It starts at a multiple of a cache line.
    pub(super) bytes: Range<usize>,
    /// The column of the sums to which the start of `bytes` goes.
    pub(super) first_column: usize,
    pub(super) weights: &'a Weights,
    /// It is called between slices of the work, which ends if it gives `true`.
    pub(super) abandoned: &'a dyn Fn() -> bool,
}

type Turned<M> = [[<M as Matrices>::Operand; ROWS]; GROUPS];

impl Product<'_> {
    /// `sums` has the columns of each octet of the weights.
    #[inline(always)]
    pub fn add_to<M: Matrices>(&self, isa: M, sums: &mut [&mut [Column]]) {
        let mut matrices = vec![[M::Matrix::default(); GROUPS]; sums.len()];
        let mut turned: Turned<M> = [[isa.operand(isa.simd().splat(0)); ROWS]; GROUPS];
        let groups_in_band = (2 * sums.len()).clamp(FEWEST_GROUPS, GROUPS);
        let mut bands = self.pieces.chunks(8 * groups_in_band).peekable();
        'bands: while let Some(band) = bands.next() {
            self.make_matrices(isa, band, &mut matrices);
            let end = self.bytes.end.min(band[0].len as usize);
            for start in (self.bytes.start..end).step_by(TILE_BYTES) {
                if (self.abandoned)() {
                    break 'bands;
                }
                let tile = start..end.min(start + TILE_BYTES);
                let mut ahead = match bands.peek() {
                    Some(next) if tile.end == end => self.ahead(next, self.bytes.start),
                    _ => self.ahead(band, tile.end),
                };
                for at in tile.step_by(M::Simd::BYTES) {
                    let groups = self.load(isa, band, at, &mut turned, &mut ahead);
                    let place = self.first_column * CACHE_LINE + at - self.bytes.start;
                    accumulate(isa, &matrices, &turned[..groups], sums, place);
                }
            }
        }
        wipe(&mut matrices);
    }

    #[inline(always)]
    fn make_matrices<M: Matrices>(&self, isa: M, band: &[Piece], out: &mut [[M::Matrix; GROUPS]]) {
        // A band that is not full is made up with zeros, under any weights.
        let files: [usize; BAND] =
            array::from_fn(|n| band.get(n).map_or(0, |piece| piece.file as usize));
        let is_run = files[..band.len()].windows(2).all(|pair| pair[1] == pair[0] + 1);
        for (octet, matrices) in out.iter_mut().enumerate() {
            let weights = self.weights.of(octet);
            let mut images = [[0; 8]; GROUPS];
            let in_band = &mut images.as_flattened_mut()[..band.len()];
            if is_run {
                in_band.copy_from_slice(&weights[files[0]..][..band.len()]);
            } else {
                in_band.iter_mut().zip(&files).for_each(|(image, &file)| *image = weights[file]);
            }
            for (matrix, images) in matrices.iter_mut().zip(&images[..band.len().div_ceil(8)]) {
                *matrix = isa.matrix(u64::from_le_bytes(*images));
            }
        }
    }

    /// Turns the register that is `at` bytes into each piece of `band`. It gives the number of groups
    /// that reach so far, rounded up to an even one.
    #[inline(always)]
    fn load<M: Matrices>(
        &self,
        isa: M,
        band: &[Piece],
        at: usize,
        out: &mut Turned<M>,
        ahead: &mut Ahead,
    ) -> usize {
        let simd = isa.simd();
        let mut groups = 0;
        for (group, out) in out.iter_mut().enumerate() {
            let pieces = band.get(8 * group..).unwrap_or_default();
            if group % 2 == 0 && pieces.first().is_none_or(|longest| longest.len as usize <= at) {
                break;
            }
            ahead.prefetch(simd);
            ahead.prefetch(simd);
            match pieces.first_chunk::<8>() {
                Some(pieces) if pieces[7].len as usize >= at + M::Simd::BYTES => {
                    let mut eight = [simd.splat(0); 8];
                    for (register, piece) in eight.iter_mut().zip(pieces) {
                        let rest = &self.memory[piece.start as usize + at..];
                        *register = simd.load(rest);
                        simd.prefetch_to_keep(rest.as_ptr().wrapping_add(CACHE_LINE));
                    }
                    isa.put_planes(eight, out);
                }
                _ => {
                    let mut eight = [simd.splat(0); 8];
                    for (register, piece) in eight.iter_mut().zip(pieces) {
                        *register = self.load_end(simd, piece, at);
                    }
                    isa.put_planes(eight, out);
                }
            }
            groups += 1;
        }
        groups
    }

    /// The register that is `at` bytes into `piece`, with zeros past the piece's end.
    #[inline(always)]
    fn load_end<S: Simd>(&self, simd: S, piece: &Piece, at: usize) -> S::Register {
        let count = (piece.len as usize).saturating_sub(at).min(S::BYTES);
        let rest = &self.memory[piece.start as usize + at.min(piece.len as usize)..];
        if rest.len() < S::BYTES {
            let mut padded = [0; CACHE_LINE];
            padded[..count].copy_from_slice(&rest[..count]);
            return simd.load(&padded);
        }
        let mask = simd.load(&ONES_THEN_ZEROS.as_flattened()[CACHE_LINE - count..]);
        simd.and(simd.load(rest), mask)
    }

    /// The tile of `band` from `start` on, to be prefetched.
    #[inline(always)]
    fn ahead<'a>(&self, band: &'a [Piece], start: usize) -> Ahead<'a> {
        Ahead::new(self.memory, band, start..self.bytes.end.min(start + TILE_BYTES))
    }
}

/// Adds the products for one register of the sums, which is `place` bytes into each.
#[inline(always)]
fn accumulate<M: Matrices>(
    isa: M,
    matrices: &[[M::Matrix; GROUPS]],
    turned: &[[M::Operand; ROWS]],
    sums: &mut [&mut [Column]],
    place: usize,
) {
    let prefetches = sums.len() >= PREFETCHED_OCTETS && place.is_multiple_of(CACHE_LINE);
    let paired = if M::TAKES_TWO { sums.len() / 2 * 2 } else { 0 };
    let (pairs, singles) = sums.split_at_mut(paired);
    for (sums, matrices) in pairs.as_chunks_mut::<2>().0.iter_mut().zip(matrices.as_chunks().0) {
        multiply_and_add(isa, matrices, turned, sums, place, prefetches);
    }
    for (sums, matrices) in singles.iter_mut().zip(&matrices[paired..]) {
        let matrices = array::from_ref(matrices);
        multiply_and_add(isa, matrices, turned, array::from_mut(sums), place, prefetches);
    }
}

/// The innermost loop, for `N` octets whose planes stay in registers.
#[inline(always)]
fn multiply_and_add<M: Matrices, const N: usize>(
    isa: M,
    matrices: &[[M::Matrix; GROUPS]; N],
    turned: &[[M::Operand; ROWS]],
    sums: &mut [&mut [Column]; N],
    place: usize,
    prefetches_next_column: bool,
) {
    let simd = isa.simd();
    let column = place / CACHE_LINE;
    let within = place % CACHE_LINE / M::Simd::BYTES * M::Simd::BYTES;
    let mut planes: [[Register<M>; ROWS]; N] = [[simd.splat(0); ROWS]; N];
    for sums in sums.iter().filter(|_| prefetches_next_column) {
        let next = sums[column].as_ptr().cast::<u8>().wrapping_add(size_of::<Column>());
        for line in 0..ROWS {
            simd.prefetch_for_later(next.wrapping_add(line * CACHE_LINE));
        }
    }
    // Two groups at a time, since some processors add three registers in one instruction.
    for (pair, [first, second]) in turned.as_chunks().0.iter().enumerate().take(GROUPS / 2) {
        for plane in 0..ROWS {
            for (planes, matrices) in planes.iter_mut().zip(matrices) {
                let one = isa.multiply(&matrices[2 * pair], &first[plane]);
                let other = isa.multiply(&matrices[2 * pair + 1], &second[plane]);
                planes[plane] = simd.xor(planes[plane], simd.xor(one, other));
            }
        }
    }
    for (planes, sums) in planes.iter().zip(sums) {
        for (plane, line) in planes.iter().zip(&mut sums[column]) {
            let sum = simd.xor(*plane, simd.load(&line[within..]));
            simd.store(sum, &mut line[within..]);
        }
    }
}
