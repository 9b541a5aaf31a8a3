//! The inner loop: the running sums of a few terms over one tile.
//!
//! ```text
//! for each group of N files:
//!     turn the coefficients of these files, for every term, into factors
//!     for each block of the tile:
//!         prefetch what lies ahead in each file
//!         add the N blocks, times their factors, to the sums of every term
//! ```
//!
//! Whatever runs inside [`Simd::enter`] must be inlined, or it is compiled without the vector
//! instructions. Hence `#[inline(always)]`, on closures too.

use super::{
    lane::{Lane, MAX_BLOCK},
    simd::{CACHE_LINE, Simd},
    tail::Tail,
};

/// The most that the sums of a tile take, so that they stay in the second-level cache.
const SUMS_BYTES: usize = 256 << 10;

static ZEROS: [u8; MAX_BLOCK] = [0; MAX_BLOCK];

/// `N` files that are added together. They start at the tile's start, and may end
/// before its end.
pub struct Group<'a, const N: usize> {
    pub files: [&'a [u8]; N],
    /// What each file's coefficients are looked up by.
    pub indices: [usize; N],
    /// How many bytes ahead to prefetch.
    pub lead: usize,
}

pub struct Sums<L: Lane> {
    lane: L,
    terms: usize,
    /// Block after block, each with the sums of all terms, so that a pass walks it in order.
    sums: Vec<L::Sum>,
    /// Room for the factors of one group, term after term.
    factors: Vec<L::Factor>,
}

impl<L: Lane> Sums<L> {
    pub fn new(lane: L) -> Self {
        Self { lane, terms: 0, sums: Vec::new(), factors: Vec::new() }
    }

    /// The longest tile whose sums for `terms` terms stay in the second-level cache.
    pub fn tile_bytes(terms: usize) -> usize {
        let bytes_per_block = terms * size_of::<L::Sum>();
        let blocks = (SUMS_BYTES / bytes_per_block).max(1);
        blocks * L::BLOCK
    }

    /// Starts over from zero, for a tile of `bytes`.
    pub fn reset(&mut self, terms: usize, bytes: usize) {
        self.terms = terms;
        self.sums.clear();
        let blocks = bytes.div_ceil(L::BLOCK);
        self.lane.simd().enter(
            #[inline(always)]
            || self.sums.resize(terms * blocks, self.lane.zero()),
        );
    }

    /// Adds `groups`. `coefficient` is given a term, and the index of a file.
    pub fn add<'f, const N: usize>(
        &mut self,
        groups: impl Iterator<Item = Group<'f, N>>,
        coefficient: impl Fn(usize, usize) -> u128,
    ) {
        let lane = self.lane;
        let sums = &mut self.sums[..];
        self.factors.resize(self.terms * N, lane.factor(0));
        let (factors, _) = self.factors.as_chunks_mut::<N>();
        lane.simd().enter(
            #[inline(always)]
            || add_groups(lane, groups, &coefficient, factors, sums),
        );
    }

    /// Adds the sum of `term` to `answer`, which covers the tile.
    pub fn flush(&self, term: usize, answer: &mut [u8]) {
        self.lane.simd().enter(
            #[inline(always)]
            || self.flush_blocks(term, answer),
        );
    }

    #[inline(always)]
    fn flush_blocks(&self, term: usize, answer: &mut [u8]) {
        let parts = answer.chunks_mut(L::BLOCK * L::WIDENING);
        for (block_sums, part) in self.sums.chunks_exact(self.terms).zip(parts) {
            self.lane.flush(&block_sums[term], part);
        }
    }
}

#[inline(always)]
fn add_groups<'f, L: Lane, const N: usize>(
    lane: L,
    groups: impl Iterator<Item = Group<'f, N>>,
    coefficient: &impl Fn(usize, usize) -> u128,
    factors: &mut [[L::Factor; N]],
    sums: &mut [L::Sum],
) {
    let tails = &mut [Tail::EMPTY; N];
    for Group { files, indices, lead } in groups {
        // Spelling out the usual case, of one term, lets its factors stay in registers.
        if let &mut [mut alone] = factors {
            set_factors(lane, &mut alone, indices, |file| coefficient(0, file));
            add_files(lane, files, lead, &[alone], tails, sums);
        } else {
            for (term, term_factors) in factors.iter_mut().enumerate() {
                set_factors(lane, term_factors, indices, |file| coefficient(term, file));
            }
            add_files(lane, files, lead, factors, tails, sums);
        }
    }
}

/// Makes one term's factors for the files with these `indices`.
#[inline(always)]
fn set_factors<L: Lane, const N: usize>(
    lane: L,
    factors: &mut [L::Factor; N],
    indices: [usize; N],
    coefficient: impl Fn(usize) -> u128,
) {
    for (factor, file) in factors.iter_mut().zip(indices) {
        *factor = lane.factor(coefficient(file));
    }
}

/// Adds the files of one group, block after block. `tails` is room to work in.
#[inline(always)]
fn add_files<L: Lane, const N: usize>(
    lane: L,
    files: [&[u8]; N],
    lead: usize,
    factors: &[[L::Factor; N]],
    tails: &mut [Tail; N],
    sums: &mut [L::Sum],
) {
    let mut shortest = usize::MAX;
    let mut longest = 0;
    for file in files {
        shortest = shortest.min(file.len());
        longest = longest.max(file.len());
    }
    let common = shortest - shortest % L::BLOCK;
    let mut heads = files;
    for head in &mut heads {
        *head = &head[..common];
    }
    let mut sums_by_block = sums.chunks_exact_mut(factors.len());
    let mut blocks = files;
    for (index, block_sums) in (0..common / L::BLOCK).zip(&mut sums_by_block) {
        for (block, head) in blocks.iter_mut().zip(&heads) {
            *block = &head[index * L::BLOCK..][..L::BLOCK];
            prefetch_block(lane, block.as_ptr().wrapping_add(lead));
        }
        lane.step(&blocks, factors, block_sums);
    }
    if common == longest {
        return;
    }

    // From here on a file may have ended, or end inside the block. It is then padded with zeros.
    for (tail, file) in tails.iter_mut().zip(files) {
        tail.fill::<L>(file);
    }
    for start in (common..longest).step_by(L::BLOCK) {
        for ((block, file), tail) in blocks.iter_mut().zip(files).zip(&*tails) {
            *block = &ZEROS;
            if start < file.len() {
                prefetch_block(lane, file.as_ptr().wrapping_add(start + lead));
                *block = file.get(start..start + L::BLOCK).unwrap_or(tail.block());
            }
        }
        let block_sums = sums_by_block.next().expect("the files fit in the tile");
        lane.step(&blocks, factors, block_sums);
    }
}

#[inline(always)]
fn prefetch_block<L: Lane>(lane: L, block: *const u8) {
    for line in (0..L::BLOCK).step_by(CACHE_LINE) {
        lane.simd().prefetch(block.wrapping_add(line));
    }
}
