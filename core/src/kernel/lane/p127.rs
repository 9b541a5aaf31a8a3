//! `p127`: signed 64-bit values times 127-bit coefficients, in 32-bit multiplications.
//!
//! A value is `low + high * 2^32`, so its product with c is `low * c + high * (c * 2^32)`. Both
//! multipliers are cut into limbs of 22 bits, and each limb has a 64-bit sum of its own, which
//! leaves room for hundreds of files between reductions.
//!
//! ```text
//! for each file, with d = c * 2^32 mod p:
//!     for each limb i of 6:
//!         sum[i] += low * limb(c, i)      unsigned 32 x 22 bits
//!         sum[i] += high * limb(d, i)     signed 32 x 22 bits
//! at a flush:
//!     answer += sum[0] + sum[1] * 2^22 + ... + sum[5] * 2^110, modulo p
//! ```
//!
//! No carry passes between limbs until the flush, so every word of a register is a value of its own.

use std::array;

use super::{Lane, MAX_BLOCK, Simd};
use crate::field::p127;

const LIMBS: usize = 6;
const LIMB_BITS: usize = 22;

#[derive(Clone, Copy)]
pub struct P127<S> {
    pub simd: S,
}

impl<S: Simd> Lane for P127<S> {
    type Simd = S;
    /// For each limb: that of c, and that of c * 2^32.
    type Factor = [[u64; 2]; LIMBS];
    /// For each of a block's two registers, the sum of each limb.
    type Sum = [[S::Register; LIMBS]; 2];
    const BLOCK: usize = 2 * S::BYTES;
    /// A file adds less than 2^54 + 2^53 to the magnitude of a sum, which must stay below 2^63.
    const CAPACITY: usize = 336;
    const WIDENING: usize = 2;

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [[self.simd.splat(0); LIMBS]; 2]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> Self::Factor {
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
        let simd = self.simd;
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
        let mut stored = [[0; MAX_BLOCK]; LIMBS];
        for (i, bytes) in stored.iter_mut().enumerate() {
            self.simd.store(sum[0][i], bytes);
            self.simd.store(sum[1][i], &mut bytes[S::BYTES..]);
        }
        let (symbols, _) = answer.as_chunks_mut();
        for (index, symbol) in symbols.iter_mut().enumerate() {
            let limb_sum = |i: usize| word(&stored[i], index);
            let lower = join(limb_sum(0), limb_sum(1), limb_sum(2));
            let upper = join(limb_sum(3), limb_sum(4), limb_sum(5));
            let total = p127::add(lower, p127::shift(upper, 3 * LIMB_BITS as u32));
            *symbol = p127::add(u128::from_le_bytes(*symbol), total).to_le_bytes();
        }
    }
}

/// Limb `i` of `multiplier`, counting from the lowest.
#[inline(always)]
fn limb(multiplier: u128, i: usize) -> u64 {
    let mask = (1 << LIMB_BITS) - 1;
    (multiplier >> (i * LIMB_BITS)) as u64 & mask
}

/// The signed word at `index` of some stored registers.
#[inline(always)]
fn word(bytes: &[u8; MAX_BLOCK], index: usize) -> i64 {
    let (words, _) = bytes.as_chunks();
    i64::from_le_bytes(words[index])
}

/// The element that the sums of three neighbouring limbs stand for. They take up to 108 bits, where
/// all six would overflow.
#[inline(always)]
fn join(low: i64, middle: i64, high: i64) -> u128 {
    let upper = (i128::from(high) << LIMB_BITS) + i128::from(middle);
    let whole = (upper << LIMB_BITS) + i128::from(low);
    p127::from_signed(whole)
}
