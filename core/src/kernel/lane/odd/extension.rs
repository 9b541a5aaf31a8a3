//! GF(p^m) for an odd p and m above 1: polynomials multiplied as integers.
//!
//! An element is a polynomial of m digits. **Spread** its digits far apart in an integer, and the
//! product of two such integers is the product of the polynomials: 2m - 1 digits, not yet reduced,
//! with room above each for the sum of many products. A flush then **folds** that sum back:
//!
//! ```text
//! folded = spread(the answer's symbol so far)
//! for each digit i of the sum:
//!     folded += (digit i mod p) * spread(x^i in the field)    this leaves m digits
//! symbol = the digits of folded, each mod p, read as a number in base p
//! ```

use super::modulus::Modulus;
use crate::{
    field::small::Tables,
    kernel::{lane::Lane, simd::Simd},
};

/// The elements of a field in spread form, and the way back from it.
pub struct Spread {
    tables: &'static Tables,
    modulus: Modulus,
    /// The distance from one digit to the next.
    digit_bits: u32,
    elements: [u64; 256],
    /// x^i, reduced and spread, for each digit i of a product.
    powers: Vec<u64>,
}

impl Spread {
    pub fn new(tables: &'static Tables) -> Self {
        let prime = tables.prime;
        let product_digits = 2 * tables.degree - 1;
        let digit_bits = (u128::BITS / product_digits).min(u32::BITS);

        let mut elements = [0; 256];
        for element in 1..prime.pow(tables.degree) {
            let higher_digits = elements[(element / prime) as usize];
            let lowest_digit = u64::from(element % prime);
            elements[element as usize] = (higher_digits << digit_bits) | lowest_digit;
        }

        // As a number in base p, the polynomial x is p.
        let x = prime as u8;
        let mut powers = Vec::new();
        let mut power = 1;
        for _ in 0..product_digits {
            powers.push(elements[usize::from(power)]);
            power = tables.mul(power, x);
        }
        Self { tables, modulus: Modulus::new(prime), digit_bits, elements, powers }
    }

    /// The spread form of `element`.
    #[inline(always)]
    fn of(&self, element: u8) -> u64 {
        self.elements[usize::from(element)]
    }

    /// The element that a sum of products, plus `symbol`, stands for.
    #[inline(always)]
    fn fold(&self, sum: u128, symbol: u8) -> u8 {
        let mut folded = self.of(symbol);
        for (i, &power) in (0..).zip(&self.powers) {
            folded += u64::from(self.digit(sum, i)) * power;
        }
        let mut element = 0;
        for i in (0..self.tables.degree).rev() {
            element = element * self.tables.prime + self.digit(folded.into(), i);
        }
        element as u8
    }

    /// Digit `i` of a spread number, modulo p.
    #[inline(always)]
    fn digit(&self, spread: u128, i: u32) -> u32 {
        let mask = u32::MAX >> (u32::BITS - self.digit_bits);
        let digit = (spread >> (i * self.digit_bits)) as u32 & mask;
        self.modulus.reduce(digit)
    }
}

#[derive(Clone, Copy)]
pub struct Extension<'a, S> {
    pub simd: S,
    pub spread: &'a Spread,
}

impl<S: Simd> Lane for Extension<'_, S> {
    type Simd = S;
    type Factor = u64;
    type Sum = [u128; 16];
    const BLOCK: usize = 16;
    /// GF(3^5) is the tightest: a digit has 14 bits, and each product adds up to 5 * 2 * 2 to it.
    const CAPACITY: usize = 800;

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [0; 16]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> u64 {
        self.spread.of(coefficient as u8)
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
                    let symbol = self.spread.of(block[i]);
                    *total += u128::from(symbol) * u128::from(factor);
                }
            }
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        for (symbol, &total) in answer.iter_mut().zip(sum) {
            *symbol = self.spread.fold(total, *symbol);
        }
    }
}
