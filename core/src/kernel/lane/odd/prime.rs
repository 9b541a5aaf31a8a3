//! GF(p): each symbol has a 32-bit sum of products, in plain loops that the compiler vectorises.

use super::modulus::Modulus;
use crate::kernel::{lane::Lane, simd::Simd};

#[derive(Clone, Copy)]
pub struct Prime<S> {
    pub simd: S,
    pub prime: u32,
}

impl<S: Simd> Lane for Prime<S> {
    type Simd = S;
    type Factor = u8;
    type Sum = [u32; 64];
    const BLOCK: usize = 64;
    /// A product is at most 250 * 250, so 32 bits hold this many and a symbol of the answer.
    const CAPACITY: usize = 1 << 16;

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [0; 64]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> u8 {
        coefficient as u8
    }

    #[inline(always)]
    fn step<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        factors: &[[u8; N]],
        sums: &mut [Self::Sum],
    ) {
        for (sum, factors) in sums.iter_mut().zip(factors) {
            let mut totals = *sum;
            for (block, &factor) in blocks.iter().zip(factors) {
                for (total, &symbol) in totals.iter_mut().zip(&block[..Self::BLOCK]) {
                    let product = u16::from(symbol) * u16::from(factor);
                    *total += u32::from(product);
                }
            }
            *sum = totals;
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let modulus = Modulus::new(self.prime);
        for (symbol, total) in answer.iter_mut().zip(sum) {
            *symbol = modulus.reduce(total + u32::from(*symbol)) as u8;
        }
    }
}
