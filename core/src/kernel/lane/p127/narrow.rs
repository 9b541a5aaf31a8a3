//! Values that are held in 32 bits, which take half the memory and half the multiplications.
//!
//! A block is one register. Each of its words has two values, and each of those has its own sums.
//!
//! ```text
//! for each file, and each limb i of 6:
//!     sum[i] += value * limb(c, i)        signed 32 x 22 bits
//! ```

use std::array;

use super::limbs::{self, LIMBS, Stored, limb};
use crate::kernel::{Width, lane::Lane, simd::Simd};

#[derive(Clone, Copy)]
pub struct Narrow<S> {
    pub simd: S,
}

impl<S: Simd> Lane for Narrow<S> {
    type Simd = S;
    type Factor = [u64; LIMBS];
    /// For the low halves of the words and for the high halves, the sum of each limb.
    type Sum = [[S::Register; LIMBS]; 2];
    const BLOCK: usize = S::BYTES;
    /// A file adds less than 2^53 to the magnitude of a sum, which must stay below 2^63.
    const CAPACITY: usize = 1024;
    const WIDENING: usize = 4;
    const WIDTH: Width = Width::Half;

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
        array::from_fn(|i| limb(coefficient, i))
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
                let words = simd.load(block);
                let values = [words, simd.high(words)];
                for (i, &limb) in factor.iter().enumerate() {
                    for (total, &value) in totals.iter_mut().zip(&values) {
                        total[i] = simd.add(total[i], simd.mul_signed(value, simd.splat(limb)));
                    }
                }
            }
            *sum = totals;
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let stored = Stored::new(self.simd, sum);
        let words = S::BYTES / size_of::<u64>();
        let (symbols, _) = answer.as_chunks_mut();
        for (index, symbol) in symbols.iter_mut().enumerate() {
            let half = index % 2;
            limbs::add_to(symbol, limbs::element(stored.sums(half * words + index / 2)));
        }
    }
}
