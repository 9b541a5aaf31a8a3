//! `p127`: signed 64-bit values times 127-bit coefficients, in 32-bit multiplications.
//!
//! A value is `low + high * 2^32`, so its product with c is `low * c + high * (c * 2^32)`. Both
//! multipliers are cut into limbs of 22 bits, and each limb has a 64-bit sum of its own, which
//! leaves room for hundreds of files between reductions.

use std::array;

use super::{Lane, MAX_BLOCK, Simd};
use crate::field::p127;

const LIMBS: usize = 6;
const LIMB_BITS: usize = 22;

#[derive(Clone, Copy)]
pub struct P127<S>(pub S);

impl<S: Simd> Lane for P127<S> {
    type Simd = S;
    /// For each limb: that of c, and that of c * 2^32.
    type Factor = [[u64; 2]; LIMBS];
    type Sum = [[S::Register; LIMBS]; 2];
    const BLOCK: usize = 2 * S::BYTES;
    /// A file adds less than 2^54 + 2^53 to the magnitude of a sum, which must stay below 2^63.
    const CAPACITY: usize = 336;
    const WIDENING: usize = 2;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [[self.0.splat(0); LIMBS]; 2]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> Self::Factor {
        let limb = |c: u128, i: usize| (c >> (i * LIMB_BITS)) as u64 & ((1 << LIMB_BITS) - 1);
        let shifted = p127::shift(coefficient, 32);
        array::from_fn(|i| [limb(coefficient, i), limb(shifted, i)])
    }

    #[inline(always)]
    fn step<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        factors: &[[Self::Factor; N]],
        sums: &mut [Self::Sum],
    ) {
        let simd = self.0;
        for (sum, factors) in sums.iter_mut().zip(factors) {
            let mut totals = *sum;
            for (block, factor) in blocks.iter().zip(factors) {
                let values = [simd.load(block), simd.load(&block[S::BYTES..])];
                for (i, &[for_low, for_high]) in factor.iter().enumerate() {
                    for (total, &value) in totals.iter_mut().zip(&values) {
                        let low = simd.mul_unsigned(value, simd.splat(for_low));
                        let high = simd.mul_signed(simd.high(value), simd.splat(for_high));
                        total[i] = simd.add(total[i], simd.add(low, high));
                    }
                }
            }
            *sum = totals;
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let mut limbs = [[0; MAX_BLOCK]; LIMBS];
        for (i, limb) in limbs.iter_mut().enumerate() {
            self.0.store(sum[0][i], limb);
            self.0.store(sum[1][i], &mut limb[S::BYTES..]);
        }
        for (at, symbol) in answer.as_chunks_mut().0.iter_mut().enumerate() {
            let limb = |i: usize| i128::from(i64::from_le_bytes(limbs[i].as_chunks().0[at]));
            let three = |i: usize| {
                let upper = (limb(i + 2) << LIMB_BITS) + limb(i + 1);
                p127::from_signed((upper << LIMB_BITS) + limb(i))
            };
            let total = p127::add(three(0), p127::shift(three(3), 3 * LIMB_BITS as u32));
            *symbol = p127::add(u128::from_le_bytes(*symbol), total).to_le_bytes();
        }
    }
}
