//! The sums of paths in a tree, for many rows at once.
//!
//! On one level, all the leaves under a node have that node's sibling in their paths. So each level is
//! a product with one piece for each node, and the weights of the next are the sums of pairs. Each level
//! has a column of the sums, and the leaves' own tails go beside the first.

use std::ops::Range;

use super::{
    Matrices, Product,
    octet::{Octet, ROWS},
    weights::{Vectors, Weights},
};
use crate::{
    Kernel,
    kernel::{MatrixJob, simd::CACHE_LINE, slab::Piece},
};

const NODE: usize = 32;
const TAIL: usize = 4;

/// The leaves that are taken at once, so that their weights stay in the cache.
const BLOCK: usize = 2048;

/// For each of `vectors`, the sum over `leaves` of its coefficient times the leaf's path, and then
/// the leaf's `tail`. `levels` go from the leaves up, and `leaves` are all those under some node.
pub fn sums_of_paths(
    kernel: Kernel,
    levels: &[Vec<[u8; NODE]>],
    leaves: Range<usize>,
    tail: &dyn Fn(usize) -> [u8; TAIL],
    vectors: &[&[u8]],
    pause: &dyn Fn(),
) -> Vec<Vec<u8>> {
    let row = |eight: &[_]| std::array::from_fn(|row| eight.get(row).copied());
    let grouped: Vec<Vectors> = vectors.chunks(ROWS).map(row).collect();
    let mut octets: Vec<_> = grouped.iter().map(|_| Octet::new(levels.len().max(1))).collect();
    kernel.run_matrices(Climb {
        levels,
        leaves,
        tail,
        vectors: &grouped,
        octets: &mut octets,
        pause,
    });

    let path_bytes = NODE * levels.len();
    let mut sums = vec![vec![0; path_bytes + TAIL]; vectors.len()];
    for (octet, sums) in octets.iter_mut().zip(sums.chunks_mut(ROWS)) {
        octet.read(|height, lines| {
            for (sum, line) in sums.iter_mut().zip(lines) {
                if height < levels.len() {
                    sum[NODE * height..][..NODE].copy_from_slice(&line[..NODE]);
                }
                if height == 0 {
                    sum[path_bytes..].copy_from_slice(&line[NODE..][..TAIL]);
                }
            }
        });
    }
    sums
}

struct Climb<'a> {
    levels: &'a [Vec<[u8; NODE]>],
    leaves: Range<usize>,
    tail: &'a dyn Fn(usize) -> [u8; TAIL],
    vectors: &'a [Vectors<'a>],
    octets: &'a mut [Octet],
    pause: &'a dyn Fn(),
}

impl MatrixJob for Climb<'_> {
    #[inline(always)]
    fn run<M: Matrices>(self, isa: M) {
        let Self { levels, leaves, tail, vectors, octets, pause } = self;
        let mut sums: Vec<_> = octets.iter_mut().map(Octet::columns).collect();
        let block = BLOCK.min(leaves.len());
        let mut lines = vec![[0; CACHE_LINE]; block];
        let piece = |file| Piece { file, start: file * CACHE_LINE as u32, len: CACHE_LINE as u32 };
        let pieces: Vec<_> = (0..block as u32).map(piece).collect();

        for first in leaves.clone().step_by(block) {
            let mut weights =
                Weights::new(vectors, first - leaves.start..first - leaves.start + block);
            for (leaf, line) in (first..).zip(&mut lines) {
                line[NODE..][..TAIL].copy_from_slice(&tail(leaf));
            }
            for height in 0..levels.len().max(1) {
                // Above the block's own node, one weight is left, and it stays.
                let count = (block >> height).max(1);
                if let Some(level) = levels.get(height) {
                    for (node, line) in (first >> height..).zip(&mut lines[..count]) {
                        line[..NODE].copy_from_slice(&level[node ^ 1]);
                    }
                }
                let product = Product {
                    memory: lines.as_flattened(),
                    pieces: &pieces[..count],
                    bytes: 0..if height == 0 { NODE + TAIL } else { NODE },
                    first_column: height,
                    weights: &weights,
                    abandoned: &|| false,
                };
                product.add_to(isa, &mut sums);
                weights.add_pairs(count);
            }
            pause();
        }
    }
}
