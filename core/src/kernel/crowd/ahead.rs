//! Prefetches the next tile of a product in the order of memory, a few cache lines at a time.
//!
//! A product reads across many pieces at once, which the processor cannot foresee.

use std::ops::Range;

use crate::kernel::{
    simd::{CACHE_LINE, Simd},
    slab::Piece,
};

pub struct Ahead<'a> {
    memory: *const u8,
    /// Those that have not been begun.
    pieces: &'a [Piece],
    tile: Range<usize>,
    /// What is left of the piece at hand, as places in the memory.
    piece: Range<usize>,
}

impl<'a> Ahead<'a> {
    /// A walk over the bytes in `tile` of each of `pieces`.
    #[inline(always)]
    pub fn new(memory: &[u8], pieces: &'a [Piece], tile: Range<usize>) -> Self {
        Self { memory: memory.as_ptr(), pieces, tile, piece: 0..0 }
    }

    /// Prefetches as much as four registers hold. It may run a little past the end of a piece.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&mut self, simd: S) {
        if self.piece.is_empty() {
            let Some(next) = self.pieces.split_off_first() else { return };
            let start = next.start as usize;
            self.piece = start + self.tile.start..start + self.tile.end.min(next.len as usize);
        }
        for _ in 0..4 * S::BYTES / CACHE_LINE {
            simd.prefetch_for_later(self.memory.wrapping_add(self.piece.start));
            self.piece.start += CACHE_LINE;
        }
    }
}
