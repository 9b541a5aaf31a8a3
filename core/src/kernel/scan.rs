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
//! They run once for each width that the slabs hold series at.
//! Split rows have loops of their own, in `scatter.rs`. Where a layer has many terms in `gf2`, they
//! leave these loops for seats in a `crowd`.

use std::{collections::BTreeMap, fmt, sync::Arc};

use super::{
    Deals, GroupSums, Kernel, Width,
    batch::{self, LayerTerms, Term},
    crowd::Seats,
    lane::{Job, Lane},
    selection::Selection,
    slab::Slab,
    sums::Sums,
    tile::Tile,
};
use crate::{Field, Query, internal::records::Buckets};

/// The answers to some queries, built up as the data goes by in any order.
pub struct Scan {
    kernel: Kernel,
    pub(super) queries: Vec<Arc<Query>>,
    /// Every term that has no seat, by layer.
    pub(super) terms: Vec<Term>,
    /// The other terms, by their layer.
    pub(super) seats: BTreeMap<u32, Seats>,
    pub(super) may_seat: bool,
    /// One for each query, unless they are split. They lack what the seats hold.
    pub(super) answers: Vec<Vec<u8>>,
    /// One for each query, if they are split.
    group_sums: Vec<GroupSums>,
    deals: Arc<Deals>,
}

impl Scan {
    /// Starts on `queries`, which have passed [`Query::check`].
    ///
    /// # Panics
    /// If there are none, or they differ in field, window, number of layers, shard or split.
    pub fn new(kernel: Kernel, queries: Vec<Arc<Query>>) -> Self {
        let is_alike = |query: &Arc<Query>| query.can_share_scan(&queries[0]);
        assert!(!queries.is_empty() && queries.iter().all(is_alike), "the queries differ in shape");
        let terms = batch::sorted_terms(&queries);
        let mut answers = Vec::new();
        let mut group_sums = Vec::new();
        for query in &queries {
            match query.split {
                Some(_) => group_sums.push(GroupSums::new(query, query.sum_bytes() as usize)),
                None => answers.push(vec![0; query.answer_bytes() as usize]),
            }
        }
        let seats = BTreeMap::new();
        Self {
            kernel,
            queries,
            terms,
            seats,
            may_seat: true,
            answers,
            group_sums,
            deals: Arc::default(),
        }
    }

    /// Adds `slabs`, each with the index of its first file. All of their pieces start `offset`
    /// bytes into their files. Once `abandoned` says so, this returns early and the answers are
    /// worthless.
    pub fn add(&mut self, offset: u64, slabs: &[(usize, &Slab)], abandoned: &dyn Fn() -> bool) {
        let kernel = self.kernel;
        if self.queries[0].split.is_some() {
            for (query, sums) in self.queries.iter().zip(&mut self.group_sums) {
                kernel.scatter(query, &self.deals, offset, slabs, sums, abandoned);
            }
            return;
        }
        let field = self.field();
        let shard = self.queries[0].shard;
        let full = &Selection::of(slabs, shard, Width::Full);
        self.seat(offset);
        for seats in self.seats.values_mut() {
            kernel.run_matrices(seats.adding(&self.queries, offset, full, abandoned));
        }
        self.kernel_for(full).run(field, Pass { scan: self, offset, slabs: full, abandoned });
        let halves = &Selection::of(slabs, shard, Width::Half);
        if !halves.is_empty() {
            assert!(field == Field::P127, "only p127 can scan series");
            kernel.run_narrow(Pass { scan: self, offset, slabs: halves, abandoned });
        }
    }

    /// Adds what `other`, a scan for the same queries, took from other slabs.
    pub fn merge(&mut self, mut other: Self) {
        other.unseat(|_| true);
        let field = self.field();
        for (answer, part) in self.answers.iter_mut().zip(&other.answers) {
            self.kernel.combine(field, &[(1, part)], answer);
        }
        for (sums, part) in self.group_sums.iter_mut().zip(&other.group_sums) {
            let stride = sums.stride();
            part.add_to(sums.for_data_at(0), stride);
        }
    }

    /// Adds the proofs of `buckets` to each answer, and calls `pause` between slices. Split queries can
    /// take no slab after that.
    #[doc(hidden)]
    pub fn add_proofs(&mut self, buckets: &Buckets, pause: &dyn Fn()) {
        if self.queries[0].split.is_none() {
            return buckets.add_plain_proofs(self.kernel, &self.queries, &mut self.answers, pause);
        }
        self.answers.extend(self.group_sums.drain(..).map(GroupSums::into_answer));
        for (query, answer) in self.queries.iter().zip(&mut self.answers) {
            buckets.add_proofs(self.kernel, query, &self.deals, answer, pause);
        }
    }

    /// The answer to each query: its rows end to end.
    pub fn finish(mut self) -> Vec<Vec<u8>> {
        self.unseat(|_| true);
        let of_split = self.group_sums.into_iter().map(GroupSums::into_answer);
        self.answers.into_iter().chain(of_split).collect()
    }

    /// One term in `gf2` or `gf256` only waits for memory, unless the pieces are ragged.
    fn kernel_for(&self, slabs: &[Selection]) -> Kernel {
        let is_light = self.terms.len() == 1 && matches!(self.field(), Field::GF2 | Field::GF256);
        if is_light && !slabs.iter().any(Selection::is_ragged) {
            self.kernel.for_streaming()
        } else {
            self.kernel
        }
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

/// One call of [`Scan::add`], for the pieces of one width.
struct Pass<'a> {
    scan: &'a mut Scan,
    offset: u64,
    slabs: &'a [Selection<'a>],
    abandoned: &'a dyn Fn() -> bool,
}

impl Job for Pass<'_> {
    fn run<L: Lane>(self, lane: L) {
        let Scan { queries, terms, answers, .. } = self.scan;
        let in_slabs = Selection::span(self.slabs, self.offset);

        let mut sums = Sums::new(lane);
        for batch in LayerTerms::overlapping(queries, terms, &in_slabs) {
            let start = batch.layer.start.max(in_slabs.start);
            let end = batch.layer.end.min(in_slabs.end);
            let tile_bytes = Sums::<L>::tile_bytes(batch.terms.len()) * L::WIDTH.ratio();
            for tile_start in (start..end).step_by(tile_bytes) {
                let span = tile_start..end.min(tile_start + tile_bytes as u64);
                let mut tile = Tile::new(&batch, span, self.offset, &mut sums, answers);
                for slab in self.slabs {
                    if (self.abandoned)() {
                        return;
                    }
                    tile.add_slab(slab);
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
    use crate::{
        Digest, Rows, Vector, Window,
        internal::Split,
        kernel::{portable::Portable, scatter::Scatter},
    };

    /// A lane that only notes the address of each block and each part of an answer that it is given.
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
        fn flush(self, _: &u8, answer: &mut [u8]) {
            self.0.borrow_mut().push(answer.as_ptr());
        }
    }

    fn query(coefficients: [u128; 20]) -> Query {
        let mut rows = Rows::new(Field::GF2, 20, 1);
        rows.push([(0, &Vector::from_elements(Field::GF2, &coefficients).unwrap())]);
        Query::new("d", Digest::of(b""), Window::new(0, 256), rows)
    }

    fn trace(job: impl Job) -> Vec<*const u8> {
        let trace = RefCell::default();
        job.run(Tracer(&trace));
        trace.into_inner()
    }

    #[test]
    fn a_scan_reads_the_same_blocks_in_the_same_order_whatever_the_coefficients() {
        let slab = Slab::new([256; 19].into_iter().chain([64])).unwrap();
        let slabs = &Selection::of(&[(0, &slab)], None, Width::Full);
        let scan = &mut Scan::new(Kernel::best(), vec![query([0; 20]).into()]);
        let [zeros, ones] = [0, 1].map(|coefficient| {
            scan.queries[0] = query([coefficient; 20]).into();
            trace(Pass { scan, offset: 0, slabs, abandoned: &|| false })
        });
        // Every block is read once, and 20 files fill the four sums twice.
        assert_eq!(zeros.len(), 19 * 4 + 1 + 2 * 4);
        assert_eq!(zeros, ones);
    }

    #[test]
    fn a_split_scan_touches_the_same_addresses_whatever_the_coefficients() {
        let slab = Slab::new([256; 19].into_iter().chain([64])).unwrap();
        let slabs = &Selection::of(&[(0, &slab)], None, Width::Full);
        let split = Split::new([1; 32], 5);
        let queries = [0, 1].map(|n| Query { split: Some(split), ..query([n; 20]) });
        let sums = &mut GroupSums::new(&queries[0], 256);
        let [zeros, ones] = queries.each_ref().map(|query| {
            trace(Scatter {
                query,
                deals: &Deals::default(),
                offset: 0,
                slabs,
                sums,
                abandoned: &|| false,
            })
        });
        assert_eq!(zeros.len(), 2 * (19 * 4 + 1));
        assert_eq!(zeros, ones);
    }
}
