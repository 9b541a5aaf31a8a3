//! Values of 64 bits with IFMA, which multiplies unsigned numbers of 52 bits, and adds the low or the
//! high half of the product to a sum.
//!
//! Adding 2^63 to a value makes it unsigned, and a correction takes 2^63 * c away again. The value is
//! then `low + top * 2^52`. The coefficient c has three limbs of 52 bits, and the sum has four.
//!
//! ```text
//! for each file, and each limb i of 3:
//!     sum[i], sum[i + 1]     += the halves of low * limb(c, i)
//!     sum[i + 1], sum[i + 2] += the halves of top * limb(c, i)     the last has no high half
//!     sum[i]                 += limb(-2^63 * c mod p, i)
//! at a flush:
//!     answer += sum[0] + sum[1] * 2^52 + sum[2] * 2^104 + sum[3] * 2^156, modulo p
//! ```

use std::array;

use super::limbs::{self, Stored};
use crate::{
    field::p127,
    kernel::{arch::Avx512, lane::Lane, simd::Simd},
};

const LIMBS: usize = 3;
const SUMS: usize = LIMBS + 1;
const LIMB_BITS: u32 = 52;

type Register = <Avx512 as Simd>::Register;

#[derive(Clone, Copy)]
pub struct Fused {
    pub simd: Avx512,
}

#[derive(Clone, Copy)]
pub struct Factor {
    coefficient: [u64; LIMBS],
    correction: [u64; LIMBS],
}

impl Fused {
    /// Adds one register of each file, from `start` in its block, to `sums`, without the corrections.
    #[inline(always)]
    fn add_products<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        start: usize,
        factors: &[Factor; N],
        sums: &mut [Register; SUMS],
    ) {
        let simd = self.simd;
        // The high halves are summed apart, so that fewer multiplications wait for each other.
        let mut highs = [simd.splat(0); SUMS];
        for (block, factor) in blocks.iter().zip(factors) {
            let low = simd.load(&block[start..]);
            let top = simd.above_52(simd.xor(low, simd.splat(1 << 63)));
            for (i, &limb) in factor.coefficient.iter().enumerate() {
                let limb = simd.splat(limb);
                sums[i] = simd.add_low_52(sums[i], low, limb);
                highs[i + 1] = simd.add_high_52(highs[i + 1], low, limb);
                sums[i + 1] = simd.add_low_52(sums[i + 1], top, limb);
                if i + 2 < SUMS {
                    highs[i + 2] = simd.add_high_52(highs[i + 2], top, limb);
                }
            }
        }
        for (sum, high) in sums.iter_mut().zip(highs) {
            *sum = simd.add(*sum, high);
        }
    }
}

impl Lane for Fused {
    type Simd = Avx512;
    type Factor = Factor;
    /// The sums of each of a block's two registers.
    type Sum = [[Register; SUMS]; 2];
    const BLOCK: usize = 2 * Avx512::BYTES;
    /// A file adds at most four numbers below 2^52 to a sum, which must stay below 2^64.
    const CAPACITY: usize = 1024;
    const WIDENING: usize = 2;

    #[inline(always)]
    fn simd(self) -> Avx512 {
        self.simd
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [[self.simd.splat(0); SUMS]; 2]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> Factor {
        let correction = p127::neg(p127::shift(coefficient, 63));
        Factor { coefficient: cut(coefficient), correction: cut(correction) }
    }

    #[inline(always)]
    fn step<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        factors: &[[Factor; N]],
        sums: &mut [Self::Sum],
    ) {
        let simd = self.simd;
        for (sum, factors) in sums.iter_mut().zip(factors) {
            let mut totals = *sum;
            for i in 0..LIMBS {
                let correction = factors.iter().map(|factor| factor.correction[i]).sum();
                for total in &mut totals {
                    total[i] = simd.add(total[i], simd.splat(correction));
                }
            }
            self.add_products(blocks, 0, factors, &mut totals[0]);
            self.add_products(blocks, Avx512::BYTES, factors, &mut totals[1]);
            *sum = totals;
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let stored = Stored::new(self.simd, sum);
        let (symbols, _) = answer.as_chunks_mut();
        for (index, symbol) in symbols.iter_mut().enumerate() {
            let sums = stored.sums(index).map(u128::from);
            let lower = sums[0] + (sums[1] << LIMB_BITS);
            let upper = sums[2] + (sums[3] << LIMB_BITS);
            limbs::add_to(symbol, p127::add(lower, p127::shift(upper, 2 * LIMB_BITS)));
        }
    }
}

/// The limbs of `element`, lowest first.
#[inline(always)]
fn cut(element: u128) -> [u64; LIMBS] {
    let mask = (1 << LIMB_BITS) - 1;
    array::from_fn(|i| (element >> (i as u32 * LIMB_BITS)) as u64 & mask)
}
