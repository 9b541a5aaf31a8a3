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

use std::hint::black_box;

use zeroize::Zeroizing;

use super::Buckets;
use crate::{Field, Kernel, Query};

/// How many weights are turned into masks at a time.
const BLOCK: usize = 256;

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
    /// is a scan of the buckets, which start after their proofs.
    pub fn add_proofs(&self, kernel: Kernel, query: &Query, answer: &mut [u8]) {
        let field = query.rows.field();
        let row_bytes = query.row_bytes() as usize;
        let proof_bytes = self.header().layout().proof_bytes();
        for row in 0..query.rows.count() {
            for (layer, vector) in query.rows.row(row) {
                let span = query.layer_span(layer);
                let wanted = span.start as usize..proof_bytes.min(span.end as usize);
                if wanted.is_empty() {
                    continue;
                }
                let sum = self.sum_of_proofs(kernel, field, vector);
                let out = &mut answer[row * row_bytes..][..wanted.len()];
                kernel.combine(field, &[(1, &sum[wanted])], out);
            }
        }
    }

    fn sum_of_proofs(&self, kernel: Kernel, field: Field, vector: &[u8]) -> Vec<u8> {
        let bits = field.order().ilog2();
        let mut weights = self.one_byte_each(field, vector);
        let size_of = |bucket: usize| self.list()[bucket].size.to_le_bytes();
        let sizes = weighted_sum(kernel, bits, &weights, size_of);

        let mut sum = Vec::with_capacity(self.header().layout().proof_bytes());
        for level in &self.tree.levels {
            sum.extend(weighted_sum(kernel, bits, &weights, |node| level[node ^ 1]));
            let pairs = weights.as_chunks().0.iter();
            weights = Zeroizing::new(pairs.map(|[left, right]| left ^ right).collect());
        }
        sum.extend(sizes);
        sum
    }

    /// The coefficients of a packed vector in `gf2` or `gf256`.
    fn one_byte_each(&self, field: Field, vector: &[u8]) -> Zeroizing<Vec<u8>> {
        if field != Field::GF2 {
            return vector.to_vec().into();
        }
        let mut weights = Zeroizing::new(vec![0; 8 * vector.len()]);
        for (eight, byte) in weights.as_chunks_mut::<8>().0.iter_mut().zip(vector) {
            *eight = std::array::from_fn(|bit| byte >> bit & 1);
        }
        weights.truncate(self.list().len());
        weights
    }
}

/// The sum in `gf256` of each item times its weight, which has so many `bits`.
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
