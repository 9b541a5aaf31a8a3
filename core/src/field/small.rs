//! The fields of at most 256 elements, as tables built on first use.
//!
//! An element of GF(p^m) is a number whose m digits in base p are a polynomial's coefficients. To
//! find the field's modulus we try x^m + 0, x^m + 1, and so on, and multiply out each ring. The
//! first in which no two nonzero elements have the product zero is the field.

use std::{array, sync::OnceLock};

use super::ring::Ring;

/// `(p, m)` such that `order` is p^m, for a prime p.
pub fn prime_power(order: u16) -> Option<(u32, u32)> {
    let order = u32::from(order);
    if order > 256 {
        return None;
    }
    let prime = (2..=order).find(|&divisor| order.is_multiple_of(divisor))?;
    let degree = order.ilog(prime);
    (prime.pow(degree) == order).then_some((prime, degree))
}

/// The sum and the product of every two elements.
pub struct Tables {
    pub prime: u32,
    pub degree: u32,
    order: usize,
    sums: Vec<u8>,
    products: Vec<u8>,
    /// Multiplication by each element. Empty unless the prime is 2.
    pub maps: Vec<LinearMap>,
}

/// A map of bytes that respects XOR, in the form that each instruction set applies it.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub struct LinearMap {
    /// The image of each single bit.
    pub bits: [u8; 8],
    /// The image of each low nibble, then of each high nibble.
    pub nibbles: [[u8; 16]; 2],
    /// Byte 7 - i selects the input bits whose parity is output bit i.
    pub matrix: u64,
}

impl Tables {
    /// The tables of the field with `order` elements.
    pub fn of(order: u16) -> &'static Self {
        static ALL: [OnceLock<Tables>; 257] = [const { OnceLock::new() }; 257];
        ALL[usize::from(order)].get_or_init(|| Self::build(order))
    }

    fn build(order: u16) -> Self {
        let (prime, degree) = prime_power(order).expect("a Field has a prime power order");
        let mut rings = (0..u32::from(order)).map(|tail| Ring { prime, degree, tail });
        let tables = rings.find_map(Self::of_ring);
        tables.expect("every degree has an irreducible polynomial")
    }

    /// The tables of `ring`, if it is a field.
    fn of_ring(ring: Ring) -> Option<Self> {
        let Ring { prime, degree, .. } = ring;
        let order = ring.order() as usize;
        let products = ring.products()?;
        let sums = ring.sums();
        let mut tables = Self { prime, degree, order, sums, products, maps: Vec::new() };
        if prime == 2 {
            tables.maps = (0..order).map(|factor| tables.linear_map(factor as u8)).collect();
        }
        Some(tables)
    }

    /// Multiplication by `factor`. Bits that lie outside the field are ignored.
    fn linear_map(&self, factor: u8) -> LinearMap {
        let image = |byte: usize| self.mul(factor, (byte % self.order) as u8);
        let bits = array::from_fn(|bit| image(1 << bit));
        let low_nibbles = array::from_fn(image);
        let high_nibbles = array::from_fn(|nibble| image(nibble << 4));
        LinearMap { bits, nibbles: [low_nibbles, high_nibbles], matrix: bit_matrix(bits) }
    }

    #[inline]
    pub fn add(&self, a: u8, b: u8) -> u8 {
        self.sums[usize::from(a) * self.order + usize::from(b)]
    }

    #[inline]
    pub fn mul(&self, a: u8, b: u8) -> u8 {
        self.products[usize::from(a) * self.order + usize::from(b)]
    }

    pub fn neg(&self, a: u8) -> u8 {
        let minus_one = (self.prime - 1) as u8;
        self.mul(minus_one, a)
    }
}

/// [`LinearMap::matrix`] for the map that has these `images` of single bits.
fn bit_matrix(images: [u8; 8]) -> u64 {
    let mut selectors = [0; 8];
    for (output, selector) in selectors.iter_mut().enumerate() {
        for (input, image) in images.iter().enumerate() {
            let reaches_output = (image >> output) & 1;
            *selector |= reaches_output << input;
        }
    }
    u64::from_be_bytes(selectors)
}
