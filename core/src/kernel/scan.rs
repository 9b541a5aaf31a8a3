//! One pass over slabs that answers any number of queries.
//!
//! A term needs one layer of every file. To read the files once for many terms, and to keep the
//! sums out of main memory, the work is tiled:
//!
//! ```text
//! for each batch: up to 32 terms of one layer, from any of the queries      (batch.rs)
//!     for each tile: a span of that layer, short enough that the batch's sums stay in cache
//!         set the sums to zero
//!         for each slab, and each group of its files:                       (tile.rs)
//!             for each block of the tile, and each term:                    (sums.rs)
//!                 sum += that block of each file * the term's coefficient   (lane/)
//!         reduce the sums, and add each to its row of its answer
//! ```
//!
//! The order of these loops follows from the layers and the files' sizes, never from a coefficient.

use std::{fmt, sync::Arc};

use super::{
    Kernel,
    batch::{self, Batch, Term},
    lane::{Job, Lane},
    slab::Slab,
    sums::Sums,
    tile::Tile,
};
use crate::{Field, Query};

/// The answers to some queries, built up as the data goes by in any order.
pub struct Scan {
    kernel: Kernel,
    queries: Vec<Arc<Query>>,
    /// Every term of every query, by layer.
    terms: Vec<Term>,
    answers: Vec<Vec<u8>>,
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
        let terms = batch::sorted_terms(&queries);
        let answers = queries.iter().map(|query| vec![0; query.answer_bytes() as usize]).collect();
        Self { kernel, queries, terms, answers }
    }

    /// Adds `slabs`, each with the index of its first file. All of their pieces start `offset`
    /// bytes into their files. Once `abandoned` says so, this returns early and the answers are
    /// worthless.
    pub fn add(&mut self, offset: u64, slabs: &[(usize, &Slab)], abandoned: &dyn Fn() -> bool) {
        let kernel = self.kernel;
        let field = self.field();
        kernel.run(field, Pass { scan: self, offset, slabs, abandoned });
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

/// One call of [`Scan::add`].
struct Pass<'a> {
    scan: &'a mut Scan,
    offset: u64,
    slabs: &'a [(usize, &'a Slab)],
    abandoned: &'a dyn Fn() -> bool,
}

impl Job for Pass<'_> {
    fn run<L: Lane>(self, lane: L) {
        let Scan { queries, terms, answers, .. } = self.scan;
        let longest_piece = self.slabs.iter().map(|(_, slab)| slab.longest_piece()).max();
        let in_slabs = self.offset..self.offset + longest_piece.unwrap_or(0) as u64;

        let mut sums = Sums::new(lane);
        for batch in Batch::overlapping(queries, terms, &in_slabs) {
            let start = batch.layer.start.max(in_slabs.start);
            let end = batch.layer.end.min(in_slabs.end);
            let tile_bytes = Sums::<L>::tile_bytes(batch.terms.len());
            for tile_start in (start..end).step_by(tile_bytes) {
                let span = tile_start..end.min(tile_start + tile_bytes as u64);
                let mut tile = Tile::new(&batch, span, self.offset, &mut sums, answers);
                for &(first_file, slab) in self.slabs {
                    if (self.abandoned)() {
                        return;
                    }
                    tile.add_slab(first_file, slab);
                }
                tile.finish();
            }
        }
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
            let scan = &mut Scan::new(Kernel::best(), vec![query.into()]);
            let pass = Pass { scan, offset: 0, slabs: &[(0, &slab)], abandoned: &|| false };
            let trace = RefCell::default();
            pass.run(Tracer(&trace));
            trace.into_inner()
        };
        assert_eq!(trace([0; 20]).len(), 19 * 4 + 1);
        assert_eq!(trace([0; 20]), trace([1; 20]));
    }
}
