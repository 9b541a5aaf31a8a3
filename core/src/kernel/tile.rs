//! Feeds the pieces of slabs to the sums of one tile, and flushes the sums into the answers.
//!
//! The pieces that cover the whole tile are dealt into N equal **streams**, each a run of
//! consecutive pieces. A **group** takes the next piece of every stream, so memory sees N
//! sequential reads, and each trip to the sums adds N files:
//!
//! ```text
//! pieces, longest first:   0 1 2 | 3 4 5 | 6 7 8 | 9 10 11 | 12 13
//! groups, for N = 4:       (0 3 6 9)  (1 4 7 10)  (2 5 8 11), then 12 and 13 one by one
//! ```
//!
//! Pieces that end inside the tile go the same way, in **bands** of similar length, since a group
//! takes as long as its longest piece. But where there is little arithmetic and the tile holds them
//! whole, as with one query over records, some processors are faster with a single sequential read.

use std::ops::Range;

use super::{
    batch::LayerTerms,
    lane::Lane,
    selection::{Selection, at_least},
    simd::Simd,
    slab::{Piece, STREAMS},
    sums::{Group, Sums},
};
use crate::vector;

/// How far ahead one term prefetches in each of 1, 2, 4 or 8 streams, as measured.
const LEAD_OF_ONE: usize = 6 << 10;
const LEAD_OF_TWO: usize = 4 << 10;
const LEAD_OF_FOUR: usize = 512;
const LEAD_OF_EIGHT: usize = 512;

/// A batch of terms, over a span short enough that their sums stay in cache.
pub struct Tile<'a, L: Lane> {
    batch: &'a LayerTerms<'a>,
    /// The span, within each piece.
    bytes: Range<usize>,
    /// Where the tile starts within a row of an answer.
    row_offset: usize,
    sums: &'a mut Sums<L>,
    /// The files added since the last flush.
    pending: usize,
    answers: &'a mut [Vec<u8>],
}

impl<'a, L: Lane> Tile<'a, L> {
    /// Starts on `span`, in bytes of a file, for slabs whose pieces start at `slab_offset`.
    pub fn new(
        batch: &'a LayerTerms<'a>,
        span: Range<u64>,
        slab_offset: u64,
        sums: &'a mut Sums<L>,
        answers: &'a mut [Vec<u8>],
    ) -> Self {
        let in_memory = |stored: u64| stored as usize / L::WIDTH.ratio();
        let start = in_memory(span.start - slab_offset);
        let end = in_memory(span.end - slab_offset);
        let row_offset = in_memory(span.start - batch.layer.start) * L::WIDENING;
        sums.reset(batch.terms.len(), end - start);
        Self { batch, bytes: start..end, row_offset, sums, pending: 0, answers }
    }

    /// Adds every piece of `slab` that reaches into the tile.
    pub fn add_slab(&mut self, slab: &Selection) {
        let Range { start, end } = self.bytes;
        let mut rest = at_least(&slab.pieces, start + 1);
        while let Some(longest) = rest.first() {
            let longest = longest.len as usize;
            let least = if longest >= end { end } else { longest - (longest - start) / 2 };
            let band = at_least(rest, least);
            self.add_band(slab, band);
            rest = &rest[band.len()..];
        }
    }

    fn add_band(&mut self, slab: &Selection, band: &[Piece]) {
        // The constant spares the other lanes the code for few streams.
        let sums_are_small = const { size_of::<L::Sum>() <= L::BLOCK }
            && self.batch.terms.len() * size_of::<L::Sum>() <= L::BLOCK;
        let lies_inside = self.bytes.start == 0 && (band[0].len as usize) < self.bytes.end;
        // Memory is fastest in few streams, and more files at once mean fewer trips to the sums.
        let grouped = if !sums_are_small {
            let lead = if self.batch.terms.len() == 1 { LEAD_OF_EIGHT } else { L::Simd::PREFETCH };
            self.add_streams::<STREAMS>(slab, band, lead)
        } else if !prefers_long_streams() {
            self.add_streams::<4>(slab, band, LEAD_OF_FOUR)
        } else if lies_inside {
            self.add_streams::<1>(slab, band, LEAD_OF_ONE)
        } else {
            self.add_streams::<2>(slab, band, LEAD_OF_TWO)
        };
        self.add_streams::<1>(slab, &band[grouped..], L::Simd::PREFETCH);
    }

    /// Adds what the sums still hold to the answers.
    pub fn finish(mut self) {
        self.flush();
    }

    /// Adds `N` equal streams of `pieces` side by side, and returns how many pieces that was.
    fn add_streams<const N: usize>(
        &mut self,
        slab: &Selection,
        pieces: &[Piece],
        lead: usize,
    ) -> usize {
        let streams = Streams::<N> {
            memory: slab.memory,
            pieces,
            length: pieces.len() / N,
            first_coefficient: slab.files.start - self.batch.first_file,
            start: self.bytes.start,
            end: self.bytes.end,
            lead,
        };
        let field = self.batch.field;
        let vectors = &self.batch.vectors[..];

        let mut done = 0;
        while done < streams.length {
            if self.room() < N {
                self.flush();
                self.sums.reset(self.batch.terms.len(), self.bytes.len());
            }
            let count = (streams.length - done).min(self.room() / N);
            let groups = (done..done + count).map(
                #[inline(always)]
                |index| streams.group(index),
            );
            self.sums.add(
                groups,
                #[inline(always)]
                |term, file| vector::element(field, vectors[term], file),
            );
            done += count;
            self.pending += count * N;
        }
        streams.length * N
    }

    /// How many more files the sums can take before they must be flushed.
    fn room(&self) -> usize {
        L::CAPACITY - self.pending
    }

    fn flush(&mut self) {
        let answer_bytes = self.bytes.len() * L::WIDENING;
        for (index, term) in self.batch.terms.iter().enumerate() {
            let start = term.row * self.batch.row_bytes + self.row_offset;
            let part = &mut self.answers[term.query][start..][..answer_bytes];
            self.sums.flush(index, part);
        }
        self.pending = 0;
    }
}

/// Whether one core reads memory fastest in one or two streams, prefetched far ahead. As measured,
/// AMD's Zen 5 does, and its Zen 3 is a third slower that way than in four.
fn prefers_long_streams() -> bool {
    // Together, these two features mark Zen 5 and later.
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("sse4a") && is_x86_feature_detected!("avx512vp2intersect");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Some pieces of a slab, dealt into `N` streams and cut to a tile.
struct Streams<'a, const N: usize> {
    memory: &'a [u8],
    pieces: &'a [Piece],
    /// The number of pieces in each stream.
    length: usize,
    /// Where the slab's first file is in the vectors.
    first_coefficient: usize,
    /// Where the tile starts and ends, within each piece.
    start: usize,
    end: usize,
    lead: usize,
}

impl<'a, const N: usize> Streams<'a, N> {
    /// The piece at `index` of each stream.
    #[inline(always)]
    fn group(&self, index: usize) -> Group<'a, N> {
        let mut group = Group { files: [self.memory; N], indices: [0; N], lead: self.lead };
        for stream in 0..N {
            let piece = &self.pieces[stream * self.length + index];
            let len = self.end.min(piece.len as usize) - self.start;
            group.files[stream] = &self.memory[piece.start as usize + self.start..][..len];
            group.indices[stream] = self.first_coefficient + piece.file as usize;
        }
        group
    }
}
