//! One pass over slabs that answers any number of queries.

use std::{fmt, ops::Range, sync::Arc};

use super::{
    Kernel,
    lane::{Job, Lane},
    slab::{STREAMS, Slab},
    sums::Sums,
};
use crate::{Field, Query, vector};

/// The most terms that share one reading of a tile.
const TERMS_AT_ONCE: usize = 32;

/// The answers to some queries, built up as the data goes by in any order.
pub struct Scan {
    kernel: Kernel,
    queries: Vec<Arc<Query>>,
    /// Every term of every query, by layer.
    terms: Vec<Term>,
    answers: Vec<Vec<u8>>,
}

#[derive(Clone, Copy)]
struct Term {
    layer: u32,
    query: usize,
    row: usize,
    /// Among all terms of its query.
    index: usize,
}

impl Scan {
    /// Starts on `queries`, which have passed [`Query::check`].
    ///
    /// # Panics
    /// If there are none, or they differ in field, window or number of layers.
    pub fn new(kernel: Kernel, queries: Vec<Arc<Query>>) -> Self {
        let shape = |query: &Query| (query.rows.field(), query.window, query.rows.layers());
        let first = shape(&queries[0]);
        assert!(queries.iter().all(|query| shape(query) == first), "the queries differ in shape");
        let mut terms = Vec::new();
        for (query, rows) in queries.iter().map(|query| &query.rows).enumerate() {
            for row in 0..rows.count() {
                let term = |index| Term { layer: rows.term_layers()[index], query, row, index };
                terms.extend(rows.term_range(row).map(term));
            }
        }
        terms.sort_by_key(|term| term.layer);
        let answers = queries.iter().map(|query| vec![0; query.answer_bytes() as usize]).collect();
        Self { kernel, queries, terms, answers }
    }

    /// Adds `slabs`, each with the index of its first file. All of their pieces start `offset`
    /// bytes into their files. Once `abandoned` says so, this returns early and the answers are
    /// worthless.
    pub fn add(&mut self, offset: u64, slabs: &[(usize, &Slab)], abandoned: &dyn Fn() -> bool) {
        self.kernel.run(self.field(), Pass { scan: self, offset, slabs, abandoned });
    }

    /// Adds what `other`, a scan for the same queries, took from other slabs.
    pub fn merge(&mut self, other: Self) {
        let field = self.field();
        for (answer, part) in self.answers.iter_mut().zip(&other.answers) {
            self.kernel.combine(field, &[(1, part)], answer);
        }
    }

    /// The answer to each query: its rows end to end.
    pub fn finish(self) -> Vec<Vec<u8>> {
        self.answers
    }

    fn field(&self) -> Field {
        self.queries[0].rows.field()
    }
}

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scan({} queries)", self.queries.len())
    }
}

struct Pass<'a> {
    scan: &'a mut Scan,
    offset: u64,
    slabs: &'a [(usize, &'a Slab)],
    abandoned: &'a dyn Fn() -> bool,
}

impl Job for Pass<'_> {
    fn run<L: Lane>(self, lane: L) {
        let Scan { queries, terms, answers, .. } = self.scan;
        let longest = self.slabs.iter().filter_map(|(_, slab)| slab.pieces.first());
        let end = self.offset + longest.map(|piece| u64::from(piece.len)).max().unwrap_or(0);
        let span = |term: &Term| queries[0].layer_span(term.layer);
        let terms = &terms[..terms.partition_point(|term| span(term).start < end)];
        let terms = &terms[terms.partition_point(|term| span(term).end <= self.offset)..];

        let mut sums = Sums::new(lane);
        let layers = terms.chunk_by(|a, b| a.layer == b.layer);
        for terms in layers.flat_map(|layer| layer.chunks(TERMS_AT_ONCE)) {
            let layer = span(&terms[0]);
            let vectors: Vec<_> =
                terms.iter().map(|t| queries[t.query].rows.term_vector(t.index)).collect();
            let (step, end) = (Sums::<L>::tile_bytes(terms.len()), end.min(layer.end));
            for start in (layer.start.max(self.offset)..end).step_by(step) {
                let (from, len) =
                    ((start - self.offset) as usize, step.min((end - start) as usize));
                sums.reset(terms.len(), len);
                let mut tile = Tile {
                    sums: &mut sums,
                    pending: 0,
                    bytes: from..from + len,
                    field: queries[0].rows.field(),
                    terms,
                    vectors: &vectors,
                    answers,
                    row_bytes: queries[0].row_bytes() as usize,
                    row_offset: (start - layer.start) as usize * L::WIDENING,
                };
                for &(first_file, slab) in self.slabs {
                    if (self.abandoned)() {
                        return;
                    }
                    tile.add_slab(first_file, slab);
                }
                tile.flush();
            }
        }
    }
}

/// A few terms of one layer, over a span short enough that their sums stay in cache.
struct Tile<'a, L: Lane> {
    sums: &'a mut Sums<L>,
    /// The files added since the last flush.
    pending: usize,
    /// The span, within each piece.
    bytes: Range<usize>,
    field: Field,
    terms: &'a [Term],
    vectors: &'a [&'a [u8]],
    answers: &'a mut [Vec<u8>],
    row_bytes: usize,
    /// Where the tile starts within a row of an answer.
    row_offset: usize,
}

impl<L: Lane> Tile<'_, L> {
    fn add_slab(&mut self, first_file: usize, slab: &Slab) {
        let reaching = |at: usize| slab.pieces.partition_point(|piece| piece.len as usize >= at);
        let (whole, all) = (reaching(self.bytes.end), reaching(self.bytes.start + 1));
        // Memory is fastest in few streams, and more files at once mean fewer trips to the sums.
        let grouped = if self.terms.len() * size_of::<L::Sum>() <= L::BLOCK {
            self.add::<{ STREAMS / 2 }>(first_file, slab, 0..whole)
        } else {
            self.add::<STREAMS>(first_file, slab, 0..whole)
        };
        self.add::<1>(first_file, slab, grouped..all);
    }

    /// Adds `N` equal shares of `pieces` side by side, and returns how many pieces that was.
    fn add<const N: usize>(
        &mut self,
        first_file: usize,
        slab: &Slab,
        pieces: Range<usize>,
    ) -> usize {
        let (pieces, memory) = (&slab.pieces[pieces], &slab.memory[..]);
        let (share, field, vectors) = (pieces.len() / N, self.field, self.vectors);
        let Range { start, end } = self.bytes;
        let mut done = 0;
        while done < share {
            if L::CAPACITY - self.pending < N {
                self.flush();
                self.sums.reset(self.terms.len(), self.bytes.len());
            }
            let count = (share - done).min((L::CAPACITY - self.pending) / N);
            let groups = (done..done + count).map(
                #[inline(always)]
                |index| {
                    let len = end.min(pieces[index].len as usize) - start;
                    let (mut files, mut indices) = ([memory; N], [0; N]);
                    for stream in 0..N {
                        let piece = &pieces[stream * share + index];
                        files[stream] = &memory[piece.start as usize + start..][..len];
                        indices[stream] = first_file + piece.file as usize;
                    }
                    (files, indices)
                },
            );
            self.sums.add(
                groups,
                #[inline(always)]
                |term, file| vector::element(field, vectors[term], file),
            );
            (done, self.pending) = (done + count, self.pending + count * N);
        }
        share * N
    }

    fn flush(&mut self) {
        for (index, term) in self.terms.iter().enumerate() {
            let row = &mut self.answers[term.query][term.row * self.row_bytes..];
            self.sums.flush(index, &mut row[self.row_offset..][..self.bytes.len() * L::WIDENING]);
        }
        self.pending = 0;
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::{Digest, Rows, Vector, Window, kernel::portable::Portable};

    /// A lane that only notes the address of each block that it is given.
    #[derive(Clone, Copy)]
    struct Tracer<'a>(&'a RefCell<Vec<*const u8>>);

    impl Lane for Tracer<'_> {
        type Simd = Portable;
        type Factor = ();
        type Sum = u8;
        const BLOCK: usize = 64;
        const CAPACITY: usize = 16;

        fn simd(self) -> Portable {
            Portable
        }
        fn zero(self) -> u8 {
            0
        }
        fn factor(self, _: u128) {}
        fn step<const N: usize>(self, blocks: &[&[u8]; N], _: &[[(); N]], _: &mut [u8]) {
            self.0.borrow_mut().extend(blocks.map(<[u8]>::as_ptr));
        }
        fn flush(self, _: &u8, _: &mut [u8]) {}
    }

    #[test]
    fn a_scan_reads_the_same_blocks_in_the_same_order_whatever_the_coefficients() {
        let slab = Slab::new([256; 19].into_iter().chain([64])).unwrap();
        let trace = |coefficients: [u128; 20]| {
            let mut rows = Rows::new(Field::GF2, 20, 1);
            rows.push([(0, &Vector::from_elements(Field::GF2, &coefficients).unwrap())]);
            let query = Query::new("d", Digest::of(b""), Window::new(0, 256), rows);
            let (scan, trace) =
                (&mut Scan::new(Kernel::best(), vec![query.into()]), RefCell::default());
            Pass { scan, offset: 0, slabs: &[(0, &slab)], abandoned: &|| false }
                .run(Tracer(&trace));
            trace.into_inner()
        };
        assert_eq!(trace([0; 20]).len(), 19 * 4 + 1);
        assert_eq!(trace([0; 20]), trace([1; 20]));
    }
}
