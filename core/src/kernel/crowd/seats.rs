//! The places of one layer's terms in octets. A term keeps its *seat* for as long as its query stays.
//!
//! Columns lie on the grid of the slabs, so that a piece's cache lines go to whole columns. The first
//! and the last may reach past the layer, and those bytes are dropped when a sum is taken out.

use std::{ops::Range, sync::Arc};

use super::{
    Matrices, Product,
    octet::{Column, Octet, ROWS},
    weights::{Vectors, Weights},
};
use crate::{
    Query,
    kernel::{
        MatrixJob,
        batch::Term,
        selection::{Selection, at_least},
        simd::CACHE_LINE,
    },
};

/// The most octets that share one reading of the data, which bounds their weights and a slice's time.
const OCTETS_AT_ONCE: usize = 128;

const LINE: u64 = CACHE_LINE as u64;

pub struct Seats {
    /// The bytes of each file that the layer covers.
    layer: Range<u64>,
    /// The bytes of the first column that lie before the layer.
    lead: usize,
    /// The last one is never empty.
    benches: Vec<Bench>,
}

/// An octet, with the terms that sit in it.
struct Bench {
    sums: Octet,
    terms: [Option<Term>; ROWS],
}

impl Seats {
    /// Seats for slabs whose pieces start at `offset`, or a whole number of cache lines from there.
    pub fn new(layer: Range<u64>, offset: u64) -> Self {
        let lead = (layer.start.wrapping_sub(offset) % LINE) as usize;
        Self { layer, lead, benches: Vec::new() }
    }

    /// Whether slabs whose pieces start at `offset` lie on its grid.
    pub fn suits(&self, offset: u64) -> bool {
        Self::new(self.layer.clone(), offset).lead == self.lead
    }

    pub fn taken(&self) -> usize {
        self.benches.iter().flat_map(|bench| bench.terms.iter().flatten()).count()
    }

    /// The memory that it will take once `more` terms have sat down.
    pub fn size_with(&self, more: usize) -> usize {
        let benches = self.benches.len().max((self.taken() + more).div_ceil(ROWS));
        benches * Octet::size(self.columns())
    }

    /// As many as the layer can touch on any grid.
    fn columns(&self) -> usize {
        (self.layer.end - self.layer.start).div_ceil(LINE) as usize + 1
    }

    /// Gives each of `terms` the first free seat, which is zeroed.
    pub fn take(&mut self, mut terms: &[Term]) {
        for bench in &mut self.benches {
            let taken = bench.fill(&mut terms);
            if taken != 0 {
                bench.sums.clear(taken);
            }
        }
        while !terms.is_empty() {
            let mut bench = Bench { sums: Octet::new(self.columns()), terms: [None; ROWS] };
            bench.fill(&mut terms);
            self.benches.push(bench);
        }
    }

    /// Adds the sum of each term that `leaves` to its row of `answers`, and zeroes its seat. It gives
    /// those terms.
    pub fn vacate(
        &mut self,
        leaves: impl Fn(&Term) -> bool,
        answers: &mut [Vec<u8>],
        row_bytes: usize,
    ) -> Vec<Term> {
        let length = (self.layer.end - self.layer.start) as usize;
        let mut all = Vec::new();
        for Bench { sums, terms } in &mut self.benches {
            let leaving = terms.each_mut().map(|seat| seat.take_if(|term| leaves(term)));
            let rows =
                (0..ROWS).fold(0, |rows, row| rows | u8::from(leaving[row].is_some()) << row);
            if rows == 0 {
                continue;
            }
            sums.read(|column, lines| {
                let start = (column * CACHE_LINE).clamp(self.lead, self.lead + length);
                let end = ((column + 1) * CACHE_LINE).clamp(self.lead, self.lead + length);
                for (term, line) in leaving.iter().zip(lines) {
                    let Some(term) = term else { continue };
                    let row = &mut answers[term.query][term.row * row_bytes..];
                    let sum = &mut row[start - self.lead..end - self.lead];
                    sum.iter_mut()
                        .zip(&line[start % CACHE_LINE..])
                        .for_each(|(sum, byte)| *sum ^= byte);
                }
            });
            sums.clear(rows);
            all.extend(leaving.into_iter().flatten());
        }
        while self.benches.pop_if(|bench| bench.is_empty()).is_some() {}
        all
    }

    /// Each term that has a seat.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.benches.iter_mut().flat_map(|bench| bench.terms.iter_mut().flatten())
    }

    /// The work of adding `slabs`, whose pieces start `offset` bytes into their files.
    pub fn adding<'a>(
        &'a mut self,
        queries: &'a [Arc<Query>],
        offset: u64,
        slabs: &'a [Selection],
        abandoned: &'a dyn Fn() -> bool,
    ) -> impl MatrixJob {
        Adding { seats: self, queries, offset, slabs, abandoned }
    }
}

impl Bench {
    /// Gives its free seats to the first of `terms`, and says which rows those are.
    fn fill(&mut self, terms: &mut &[Term]) -> u8 {
        let mut rows = 0;
        for (row, seat) in self.terms.iter_mut().enumerate().filter(|(_, seat)| seat.is_none()) {
            *seat = terms.split_off_first().copied();
            rows |= u8::from(seat.is_some()) << row;
        }
        rows
    }

    fn is_empty(&self) -> bool {
        self.terms.iter().all(Option::is_none)
    }
}

struct Adding<'a> {
    seats: &'a mut Seats,
    queries: &'a [Arc<Query>],
    offset: u64,
    slabs: &'a [Selection<'a>],
    abandoned: &'a dyn Fn() -> bool,
}

impl MatrixJob for Adding<'_> {
    #[inline(always)]
    fn run<M: Matrices>(self, isa: M) {
        let Self { seats, queries, offset, slabs, abandoned } = self;
        let Seats { layer, lead, benches } = seats;
        if layer.end <= offset || layer.is_empty() {
            return;
        }
        // The whole columns of the pieces that the layer touches.
        let start = layer.start.saturating_sub(offset) / LINE * LINE;
        let bytes = start as usize..(layer.end - offset) as usize;
        let first_column = (offset + start + *lead as u64 - layer.start) as usize / CACHE_LINE;

        let mut vectors: Vec<Vectors> = Vec::new();
        let mut sums: Vec<&mut [Column]> = Vec::new();
        for bench in benches.iter_mut().filter(|bench| !bench.is_empty()) {
            vectors.push(bench.terms.map(|seat| seat.map(|term| term.vector(queries))));
            sums.push(bench.sums.columns());
        }
        let first_file = queries[0].files().start;
        for slab in slabs {
            let pieces = at_least(&slab.pieces, bytes.start + 1);
            if pieces.is_empty() {
                continue;
            }
            let files = slab.files.start - first_file..slab.files.end - first_file;
            for (vectors, sums) in
                vectors.chunks(OCTETS_AT_ONCE).zip(sums.chunks_mut(OCTETS_AT_ONCE))
            {
                let weights = &Weights::new(vectors, files.clone());
                let memory = slab.memory;
                let bytes = bytes.clone();
                Product { memory, pieces, bytes, first_column, weights, abandoned }
                    .add_to(isa, sums);
            }
        }
    }
}
