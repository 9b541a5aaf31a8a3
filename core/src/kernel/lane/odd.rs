//! Small fields of odd order: sum plain integer products, and reduce at the end.
//!
//! A table of products would be simpler, but the parts of it that a scan touches, and so its
//! speed, would depend on the coefficients.

use super::{Lane, Simd};
use crate::field::small::Tables;

/// GF(p), with its prime.
#[derive(Clone, Copy)]
pub struct Prime<S>(pub S, pub u32);

impl<S: Simd> Lane for Prime<S> {
    type Simd = S;
    type Factor = u8;
    type Sum = [u32; 64];
    const BLOCK: usize = 64;
    const CAPACITY: usize = 1 << 16;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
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
        sums: &mut [[u32; 64]],
    ) {
        for (sum, factors) in sums.iter_mut().zip(factors) {
            let mut total = *sum;
            for (block, &factor) in blocks.iter().zip(factors) {
                for (total, &symbol) in total.iter_mut().zip(&block[..Self::BLOCK]) {
                    *total += u32::from(u16::from(symbol) * u16::from(factor));
                }
            }
            *sum = total;
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let modulus = Modulus::new(self.1);
        for (symbol, total) in answer.iter_mut().zip(sum) {
            *symbol = modulus.reduce(total + u32::from(*symbol)) as u8;
        }
    }
}

/// Remainders by multiplication, since the time of a division can depend on its operands.
#[derive(Clone, Copy)]
struct Modulus {
    prime: u32,
    /// 2^64 / `prime`, rounded up.
    reciprocal: u64,
}

impl Modulus {
    #[inline(always)]
    fn new(prime: u32) -> Self {
        Self { prime, reciprocal: u64::MAX / u64::from(prime) + 1 }
    }

    #[inline(always)]
    fn reduce(self, x: u32) -> u32 {
        let fraction = self.reciprocal.wrapping_mul(x.into());
        ((u128::from(fraction) * u128::from(self.prime)) >> 64) as u32
    }
}

/// The elements of GF(p^m) with their digits spread [`Spread::bits`] apart, so that one integer
/// multiplication multiplies two polynomials.
pub struct Spread {
    tables: &'static Tables,
    modulus: Modulus,
    bits: u32,
    elements: [u64; 256],
    /// x^i, reduced and spread, for each digit i of a product.
    powers: Vec<u64>,
}

impl Spread {
    pub fn new(tables: &'static Tables) -> Self {
        let (prime, digits) = (tables.prime, 2 * tables.degree - 1);
        let bits = (128 / digits).min(32);
        let mut elements = [0; 256];
        for e in 1..prime.pow(tables.degree) {
            elements[e as usize] = elements[(e / prime) as usize] << bits | u64::from(e % prime);
        }
        let powers = std::iter::successors(Some(1), |&power| Some(tables.mul(power, prime as u8)));
        let powers = powers.take(digits as usize).map(|e| elements[usize::from(e)]).collect();
        Self { tables, modulus: Modulus::new(prime), bits, elements, powers }
    }

    /// The element that a sum of products, plus `symbol`, stands for.
    #[inline(always)]
    fn reduce(&self, sum: u128, symbol: u8) -> u8 {
        let digit = |spread: u128, i: u32| {
            self.modulus.reduce((spread >> (i * self.bits)) as u32 & u32::MAX >> (32 - self.bits))
        };
        let folded = (0..).zip(&self.powers).map(|(i, power)| u64::from(digit(sum, i)) * power);
        let folded = u128::from(folded.sum::<u64>() + self.elements[usize::from(symbol)]);
        (0..self.tables.degree).rev().fold(0, |e, i| e * self.tables.prime + digit(folded, i)) as u8
    }
}

/// GF(p^m) for m above 1.
#[derive(Clone, Copy)]
pub struct Extension<'a, S>(pub S, pub &'a Spread);

impl<S: Simd> Lane for Extension<'_, S> {
    type Simd = S;
    type Factor = u64;
    type Sum = [u128; 16];
    const BLOCK: usize = 16;
    /// GF(3^5) is the tightest: a digit has 14 bits, and each product adds up to 5 * 2 * 2 to it.
    const CAPACITY: usize = 800;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [0; 16]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> u64 {
        self.1.elements[usize::from(coefficient as u8)]
    }

    #[inline(always)]
    fn step<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        factors: &[[u64; N]],
        sums: &mut [Self::Sum],
    ) {
        for (sum, factors) in sums.iter_mut().zip(factors) {
            for (i, total) in sum.iter_mut().enumerate() {
                for (block, &factor) in blocks.iter().zip(factors) {
                    *total +=
                        u128::from(self.1.elements[usize::from(block[i])]) * u128::from(factor);
                }
            }
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        for (symbol, &total) in answer.iter_mut().zip(sum) {
            *symbol = self.1.reduce(total, *symbol);
        }
    }
}
