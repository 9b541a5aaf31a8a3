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
//! Where many terms in `gf2` come together, the kernel's matrices do the same for all of them at once.
//!
//! In a split row, neighbouring buckets go to different sums and share nothing. There the proofs are
//! written out, a few hundred at a time, and scanned like any other files.

use std::{borrow::Borrow, hint::black_box, io, ops::Range};

use zeroize::Zeroizing;

use super::Buckets;
use crate::{
    Field, Kernel, Query, Slab,
    internal::Deals,
    kernel::{CACHE_LINE, GroupSums, LEAST_TERMS, Term, sorted_terms, sums_of_paths},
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
        if field == Field::GF2 && vectors.len() >= LEAST_TERMS {
            let size = |bucket: usize| self.list()[bucket].size.to_le_bytes();
            return sums_of_paths(kernel, &self.tree.levels, buckets, &size, vectors, pause);
        }
        let sum_of = |vector: &&[u8]| {
            pause();
            self.sum_of_proofs(kernel, field, buckets.clone(), vector)
        };
        vectors.iter().map(sum_of).collect()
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

    /// The sum of the proofs of `buckets`, which are all the leaves under some node.
    fn sum_of_proofs(
        &self,
        kernel: Kernel,
        field: Field,
        buckets: Range<usize>,
        vector: &[u8],
    ) -> Vec<u8> {
        let bits = field.order().ilog2();
        let mut weights = one_byte_each(field, buckets.len(), vector);
        let listed = &self.list()[buckets.clone()];
        let sizes = weighted_sum(kernel, bits, &weights, |place| listed[place].size.to_le_bytes());

        let mut sum = Vec::with_capacity(self.header().layout().proof_bytes());
        for (height, level) in self.tree.levels.iter().enumerate() {
            let first = buckets.start >> height;
            sum.extend(weighted_sum(kernel, bits, &weights, |place| level[(first + place) ^ 1]));
            // Above a shard's own node, one weight is left, and it stays.
            if weights.len() > 1 {
                let pairs = weights.as_chunks().0.iter();
                weights = Zeroizing::new(pairs.map(|[left, right]| left ^ right).collect());
            }
        }
        sum.extend(sizes);
        sum
    }
}

/// The `count` coefficients of a packed vector in `gf2` or `gf256`.
fn one_byte_each(field: Field, count: usize, vector: &[u8]) -> Zeroizing<Vec<u8>> {
    if field != Field::GF2 {
        return vector.to_vec().into();
    }
    let mut weights = Zeroizing::new(vec![0; 8 * vector.len()]);
    for (eight, byte) in weights.as_chunks_mut::<8>().0.iter_mut().zip(vector) {
        *eight = std::array::from_fn(|bit| byte >> bit & 1);
    }
    weights.truncate(count);
    weights
}

/// The sum in `gf256` of each item times its weight, which has this many `bits`.
///
/// For each bit, it takes the XOR of the items whose weights have that bit. The result is the sum of
/// those, each times its bit.
fn weighted_sum<const N: usize>(
    kernel: Kernel,
    bits: u32,
    weights: &[u8],
    item: impl Fn(usize) -> [u8; N],
) -> [u8; N] {
    let mut planes = [[0; N]; 8];
    let mut masks = [0; BLOCK];
    for (block, weights) in weights.chunks(BLOCK).enumerate() {
        for (bit, plane) in (0..bits).zip(&mut planes) {
            for (mask, weight) in masks.iter_mut().zip(weights) {
                *mask = (weight >> bit & 1).wrapping_neg();
            }
            // The compiler must not see that a mask has only two values, or it could branch on it.
            let masks = &black_box(&masks)[..weights.len()];
            *plane = add_masked(*plane, masks, |place| item(block * BLOCK + place));
        }
    }
    let terms: Vec<_> = (0..bits).zip(&planes).map(|(bit, plane)| (1 << bit, &plane[..])).collect();
    let mut sum = [0; N];
    kernel.combine(Field::GF256, &terms, &mut sum);
    sum
}

fn add_masked<const N: usize>(
    mut sum: [u8; N],
    masks: &[u8],
    item: impl Fn(usize) -> [u8; N],
) -> [u8; N] {
    for (place, mask) in masks.iter().enumerate() {
        for (sum, byte) in sum.iter_mut().zip(item(place)) {
            *sum ^= byte & mask;
        }
    }
    sum
}
