//! The part of an answer that comes from the buckets' proofs.
//!
//! A term asks for the sum of every bucket's proof times its coefficient. Writing out every proof
//! would cost K * depth nodes, but the paths overlap. On one level of the tree, all the buckets under
//! a node have that node's sibling in their paths. So:
//!
//! ```text
//! weights = the coefficients, one for each leaf
//! for each level, from the leaves up:
//!     the level's part of the sum = sum over its nodes of weights[node] * sibling(node)
//!     weights = the sums of neighbouring pairs of weights
//! ```
//!
//! That is 2K nodes in all. As in the kernels, nothing branches on a coefficient.
//!
//! A weight is a byte, and each of its bits has a sum of its own, called a *plane*. In `gf2` each bit is
//! the coefficient of one of a few terms, and for many terms the kernel's matrices take over. In `gf256`
//! the planes of one term are joined at the end.
//!
//! In a split row, neighbouring buckets go to different sums and share nothing. There the proofs are
//! written out, a few hundred at a time, and scanned like any other files.

use std::{borrow::Borrow, hint::black_box, io, ops::Range};

use zeroize::Zeroizing;

use super::Buckets;
use crate::{
    Field, Kernel, Query, Slab,
    internal::Deals,
    kernel::{CACHE_LINE, GroupSums, LEAST_TERMS, Term, sorted_terms, sums_of_paths, transpose},
};

/// How many weights are turned into masks at a time.
const BLOCK: usize = 256;

/// The most terms whose proofs are summed together, which bounds the memory for their sums.
const TERMS_AT_ONCE: usize = 1024;

/// How many proofs are written out at a time, so that they stay in the second-level cache.
const PROOFS_AT_ONCE: usize = 256;

impl Buckets {
    /// Writes the proof of `bucket` to `out`, which has the size of one.
    pub fn write_proof(&self, bucket: usize, out: &mut [u8]) {
        let (path, size) = out.as_chunks_mut();
        for (height, (step, level)) in path.iter_mut().zip(&self.tree.levels).enumerate() {
            *step = level[(bucket >> height) ^ 1];
        }
        size.copy_from_slice(&self.list()[bucket].size.to_le_bytes());
    }

    /// Adds the proofs to the `answer` of a query that has passed its check. The rest of the answer
    /// is a scan of the buckets, which start after their proofs. It calls `pause` between slices.
    pub fn add_proofs(
        &self,
        kernel: Kernel,
        query: &Query,
        deals: &Deals,
        answer: &mut [u8],
        pause: &dyn Fn(),
    ) {
        if query.split.is_some() {
            return self
                .scatter_proofs(kernel, query, deals, answer, pause)
                .expect("there is memory for a slab");
        }
        self.add_plain_proofs(kernel, &[query], &mut [answer], pause);
    }

    /// Adds the proofs to the `answers` of plain `queries` that can share a scan.
    pub(crate) fn add_plain_proofs(
        &self,
        kernel: Kernel,
        queries: &[impl Borrow<Query>],
        answers: &mut [impl AsMut<[u8]>],
        pause: &dyn Fn(),
    ) {
        let first = queries[0].borrow();
        let field = first.rows.field();
        let row_bytes = first.row_bytes() as usize;
        let proof_bytes = self.header().layout().proof_bytes();
        let wanted = |term: &Term| {
            let span = first.layer_span(term.layer);
            span.start as usize..proof_bytes.min(span.end as usize)
        };
        let mut terms = sorted_terms(queries);
        terms.retain(|term| !wanted(term).is_empty());
        for terms in terms.chunks(TERMS_AT_ONCE) {
            let vectors: Vec<_> = terms.iter().map(|term| term.vector(queries)).collect();
            let sums = self.sums_of_proofs(kernel, field, first.files(), &vectors, pause);
            for (term, sum) in terms.iter().zip(&sums) {
                let sum = &sum[wanted(term)];
                let row = &mut answers[term.query].as_mut()[term.row * row_bytes..];
                kernel.combine(field, &[(1, sum)], &mut row[..sum.len()]);
            }
        }
    }

    /// For each of `vectors`, the sum of the proofs of `buckets`.
    fn sums_of_proofs(
        &self,
        kernel: Kernel,
        field: Field,
        buckets: Range<usize>,
        vectors: &[&[u8]],
        pause: &dyn Fn(),
    ) -> Vec<Vec<u8>> {
        if field != Field::GF2 {
            let sum_of = |vector: &&[u8]| {
                let weights = vector.to_vec().into();
                join_planes(kernel, &self.planes_of_proofs(buckets.clone(), weights, 8, pause))
            };
            return vectors.iter().map(sum_of).collect();
        }
        if vectors.len() >= LEAST_TERMS {
            let size = |bucket: usize| self.list()[bucket].size.to_le_bytes();
            return sums_of_paths(kernel, &self.tree.levels, buckets, &size, vectors, pause);
        }
        let weights = one_bit_each(buckets.len(), vectors);
        self.planes_of_proofs(buckets, weights, vectors.len(), pause)
    }

    fn scatter_proofs(
        &self,
        kernel: Kernel,
        query: &Query,
        deals: &Deals,
        answer: &mut [u8],
        pause: &dyn Fn(),
    ) -> io::Result<()> {
        let proof_bytes = self.header().layout().proof_bytes();
        if query.window.offset >= proof_bytes as u64 {
            return Ok(());
        }
        // Both numbers are powers of two, so every round is full.
        let at_once = PROOFS_AT_ONCE.min(query.files().len());
        // Zeros make each proof a whole number of lines. Sums of that length stay close together.
        let padded_bytes = proof_bytes.next_multiple_of(CACHE_LINE);
        let mut slab = Slab::new(vec![padded_bytes as u32; at_once])?;
        let sum_bytes = query.sum_bytes() as usize;
        let mut sums = GroupSums::new(query, sum_bytes.min(padded_bytes));
        for first in query.files().step_by(at_once) {
            for (place, proof) in slab.pieces_mut() {
                self.write_proof(first + place, &mut proof[..proof_bytes]);
            }
            kernel.scatter(query, deals, 0, &[(first, &slab)], &mut sums, &|| false);
            pause();
        }
        sums.add_to(answer, sum_bytes);
        Ok(())
    }

    /// For each of the lowest `bits` bits, the XOR of the proofs whose `weights` have that bit. The
    /// `buckets` are all the leaves under some node.
    fn planes_of_proofs(
        &self,
        buckets: Range<usize>,
        mut weights: Zeroizing<Vec<u8>>,
        bits: usize,
        pause: &dyn Fn(),
    ) -> Vec<Vec<u8>> {
        let sizes = self.list()[buckets.clone()].iter().map(|bucket| [u64::from(bucket.size)]);
        let sum_of_sizes = |bit| masked_sum(&weights, bit, sizes.clone());
        let sums_of_sizes: Vec<_> = (0..bits).map(sum_of_sizes).collect();

        let mut planes = vec![Vec::new(); bits];
        let mut count = buckets.len();
        for (height, level) in self.tree.levels.iter().enumerate() {
            pause();
            // Each node takes its sibling's weight, so that the level is read in order. Above a
            // shard's own node, one weight is left, and it stays.
            let (pairs, _) = weights[..count].as_chunks_mut();
            pairs.iter_mut().for_each(|pair| *pair = u16::from_le_bytes(*pair).to_be_bytes());
            let first = (buckets.start >> height) ^ usize::from(count == 1);
            for (bit, plane) in planes.iter_mut().enumerate() {
                let sum = masked_sum(&weights[..count], bit, level[first..].iter().map(words_of));
                plane.extend(sum.map(u64::to_le_bytes).as_flattened());
            }
            for parent in 0..count / 2 {
                weights[parent] = weights[2 * parent] ^ weights[2 * parent + 1];
            }
            count = count.div_ceil(2);
        }
        for (plane, [size]) in planes.iter_mut().zip(sums_of_sizes) {
            plane.extend((size as u32).to_le_bytes());
        }
        planes
    }
}

/// For each of `count` files, a byte whose bit i is its coefficient in the packed vector i.
fn one_bit_each(count: usize, vectors: &[&[u8]]) -> Zeroizing<Vec<u8>> {
    let mut weights = Zeroizing::new(vec![0; count.next_multiple_of(8)]);
    for (place, eight) in weights.as_chunks_mut().0.iter_mut().enumerate() {
        let rows =
            vectors.iter().rev().fold(0, |word, vector| word << 8 | u64::from(vector[place]));
        *eight = transpose(rows).to_le_bytes();
    }
    weights.truncate(count);
    weights
}

/// The sum in `gf256` of each of eight `planes` times its bit.
fn join_planes(kernel: Kernel, planes: &[Vec<u8>]) -> Vec<u8> {
    let terms: Vec<_> = (0..).zip(planes).map(|(bit, plane)| (1 << bit, &plane[..])).collect();
    let mut sum = vec![0; planes[0].len()];
    kernel.combine(Field::GF256, &terms, &mut sum);
    sum
}

/// The XOR of the items whose weights have this `bit`.
fn masked_sum<const N: usize>(
    weights: &[u8],
    bit: usize,
    mut items: impl Iterator<Item = [u64; N]>,
) -> [u64; N] {
    let mut sum = [0; N];
    let mut masks = [0; BLOCK];
    for weights in weights.chunks(BLOCK) {
        for (mask, weight) in masks.iter_mut().zip(weights) {
            *mask = (weight >> bit & 1).wrapping_neg().cast_signed();
        }
        // The compiler must not see that a mask has only two values, or it could branch on it.
        let masks = &black_box(&masks)[..weights.len()];
        for (&mask, item) in masks.iter().zip(&mut items) {
            for (sum, word) in sum.iter_mut().zip(item) {
                *sum ^= word & i64::from(mask).cast_unsigned();
            }
        }
    }
    sum
}

fn words_of(node: &[u8; 32]) -> [u64; 4] {
    let (words, _) = node.as_chunks();
    std::array::from_fn(|place| u64::from_le_bytes(words[place]))
}
