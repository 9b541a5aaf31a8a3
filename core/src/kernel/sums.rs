//! The inner loop: the running sums of a few terms over one tile.

use super::{
    lane::{Lane, MAX_BLOCK},
    simd::Simd,
};

pub struct Sums<L: Lane> {
    lane: L,
    terms: usize,
    /// Block after block, each with the sums of all terms, so that a pass walks it in order.
    sums: Vec<L::Sum>,
    factors: Vec<L::Factor>,
}

impl<L: Lane> Sums<L> {
    pub fn new(lane: L) -> Self {
        Self { lane, terms: 0, sums: Vec::new(), factors: Vec::new() }
    }

    /// The longest tile whose sums for `terms` terms stay in the second-level cache.
    pub fn tile_bytes(terms: usize) -> usize {
        ((256 << 10) / (terms * size_of::<L::Sum>())).max(1) * L::BLOCK
    }

    /// Starts over from zero, for a tile of `bytes`.
    pub fn reset(&mut self, terms: usize, bytes: usize) {
        self.terms = terms;
        self.sums.clear();
        self.lane.simd().enter(
            #[inline(always)]
            || self.sums.resize(terms * bytes.div_ceil(L::BLOCK), self.lane.zero()),
        );
    }

    /// Adds groups of `N` files. The files of a group have one length, start at the tile's start,
    /// and may end before its end. `coefficient` is given a term, and the index beside a file.
    pub fn add<'f, const N: usize>(
        &mut self,
        groups: impl Iterator<Item = ([&'f [u8]; N], [usize; N])>,
        coefficient: impl Fn(usize, usize) -> u128,
    ) {
        let (lane, sums) = (self.lane, &mut self.sums[..]);
        self.factors.resize(self.terms * N, lane.factor(0));
        let factors = self.factors.as_chunks_mut::<N>().0;
        lane.simd().enter(
            #[inline(always)]
            || {
                for (files, indices) in groups {
                    // Spelling out the usual case lets its factors stay in registers.
                    if let &mut [mut alone] = factors {
                        prepare(lane, &mut alone, indices, |file| coefficient(0, file));
                        pass(lane, files, &[alone], sums);
                    } else {
                        for (term, factors) in factors.iter_mut().enumerate() {
                            prepare(lane, factors, indices, |file| coefficient(term, file));
                        }
                        pass(lane, files, factors, sums);
                    }
                }
            },
        );
    }

    /// Adds the sum of `term` to `answer`, which covers the tile.
    pub fn flush(&self, term: usize, answer: &mut [u8]) {
        self.lane.simd().enter(
            #[inline(always)]
            || {
                let parts = answer.chunks_mut(L::BLOCK * L::WIDENING);
                for (sums, part) in self.sums.chunks_exact(self.terms).zip(parts) {
                    self.lane.flush(&sums[term], part);
                }
            },
        );
    }
}

#[inline(always)]
fn prepare<L: Lane, const N: usize>(
    lane: L,
    factors: &mut [L::Factor; N],
    files: [usize; N],
    coefficient: impl Fn(usize) -> u128,
) {
    for (factor, file) in factors.iter_mut().zip(files) {
        *factor = lane.factor(coefficient(file));
    }
}

#[inline(always)]
fn pass<L: Lane, const N: usize>(
    lane: L,
    files: [&[u8]; N],
    factors: &[[L::Factor; N]],
    sums: &mut [L::Sum],
) {
    let len = files[0].len();
    assert!(files.iter().all(|file| file.len() == len));
    let mut sums = sums.chunks_exact_mut(factors.len());
    let mut blocks = files;
    for (index, sums) in (0..len / L::BLOCK).zip(&mut sums) {
        for (block, file) in blocks.iter_mut().zip(&files) {
            *block = &file[index * L::BLOCK..][..L::BLOCK];
            for line in (0..L::BLOCK).step_by(64) {
                lane.simd().prefetch(block.as_ptr().wrapping_add(L::Simd::PREFETCH + line));
            }
        }
        lane.step(&blocks, factors, sums);
    }

    let rest = len % L::BLOCK;
    if rest > 0 {
        let mut padded = [[0; MAX_BLOCK]; N];
        for ((block, padded), file) in blocks.iter_mut().zip(&mut padded).zip(&files) {
            padded[..rest].copy_from_slice(&file[len - rest..]);
            *block = padded;
        }
        lane.step(&blocks, factors, sums.next().expect("the files fit in the tile"));
    }
}
