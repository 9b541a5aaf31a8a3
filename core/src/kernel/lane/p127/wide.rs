//! Values of 64 bits, in 32-bit multiplications.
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

use std::array;

use super::limbs::{self, LIMBS, Stored, limb};
use crate::{
    field::p127,
    kernel::{lane::Lane, simd::Simd},
};

const LIMBS_AT_ONCE: usize = LIMBS / 2;

#[derive(Clone, Copy)]
pub struct Wide<S> {
    pub simd: S,
}

impl<S: Simd> Lane for Wide<S> {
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
        for (sum, factors) in sums.iter_mut().zip(factors) {
            // All twelve sums would not fit the registers of AVX2. One that is kept on the stack
            // can lie across two pages, which more than doubles the time.
            add_limbs::<S, N, 0>(self.simd, blocks, factors, sum);
            add_limbs::<S, N, LIMBS_AT_ONCE>(self.simd, blocks, factors, sum);
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let stored = Stored::new(self.simd, sum);
        let (symbols, _) = answer.as_chunks_mut();
        for (index, symbol) in symbols.iter_mut().enumerate() {
            limbs::add_to(symbol, limbs::element(stored.sums(index)));
        }
    }
}

/// Adds the products of `blocks` with some limbs of their factors, from limb `FIRST` on.
#[inline(always)]
fn add_limbs<S: Simd, const N: usize, const FIRST: usize>(
    simd: S,
    blocks: &[&[u8]; N],
    factors: &[[[u64; 2]; LIMBS]; N],
    sum: &mut [[S::Register; LIMBS]; 2],
) {
    let mut totals = *sum;
    for (block, factor) in blocks.iter().zip(factors) {
        let values = [simd.load(block), simd.load(&block[S::BYTES..])];
        for i in FIRST..FIRST + LIMBS_AT_ONCE {
            let [for_low, for_high] = factor[i];
            for (total, &value) in totals.iter_mut().zip(&values) {
                let low = simd.mul_unsigned(value, simd.splat(for_low));
                let high = simd.mul_signed(simd.high(value), simd.splat(for_high));
                total[i] = simd.add(total[i], simd.add(low, high));
            }
        }
    }
    for (stored, total) in sum.iter_mut().zip(&totals) {
        stored[FIRST..][..LIMBS_AT_ONCE].copy_from_slice(&total[FIRST..][..LIMBS_AT_ONCE]);
    }
}
