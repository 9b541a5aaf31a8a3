//! The fields of at most 256 elements, as tables built on first use.

use std::{array, sync::OnceLock};

/// `(p, m)` such that `order` is p^m, for a prime p.
pub fn prime_power(order: u16) -> Option<(u32, u32)> {
    let order = u32::from(order);
    let prime = (2..=order.min(256)).find(|p| order.is_multiple_of(*p))?;
    let degree = order.ilog(prime);
    (order <= 256 && prime.pow(degree) == order).then_some((prime, degree))
}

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
    pub fn of(order: u16) -> &'static Self {
        static ALL: [OnceLock<Tables>; 257] = [const { OnceLock::new() }; 257];
        ALL[usize::from(order)].get_or_init(|| {
            let (prime, degree) = prime_power(order).expect("a Field has a prime power order");
            // A modulus is irreducible exactly when its ring has no zero divisors.
            (0..=u8::MAX)
                .find_map(|tail| Self::build(prime, degree, tail))
                .expect("every degree has an irreducible polynomial")
        })
    }

    /// The polynomials modulo x^degree + `tail`, if they form a field.
    fn build(prime: u32, degree: u32, tail: u8) -> Option<Self> {
        let order = prime.pow(degree);
        // a + scale * b, digit by digit.
        let mix = |a: u32, scale: u32, b: u32| -> u32 {
            let places = (0..degree).map(|i| prime.pow(i));
            places.map(|place| (a / place + scale * (b / place)) % prime * place).sum()
        };
        let times_x = |a: u32| mix(a * prime % order, prime - a * prime / order, tail.into());

        let mut products = Vec::with_capacity((order * order) as usize);
        for a in 0..order {
            let row = products.len();
            products.push(0);
            for b in 1..order {
                // a * b = (a * (b / x)) * x + a * (the constant term of b)
                let high = u32::from(products[row + (b / prime) as usize]);
                let product = mix(times_x(high), b % prime, a);
                if product == 0 && a != 0 {
                    return None;
                }
                products.push(product as u8);
            }
        }
        let sums = (0..order * order).map(|i| mix(i / order, 1, i % order) as u8).collect();
        let mut tables =
            Self { prime, degree, order: order as usize, sums, products, maps: Vec::new() };
        if prime == 2 {
            tables.maps = (0..order).map(|c| tables.linear_map(c as u8)).collect();
        }
        Some(tables)
    }

    fn linear_map(&self, c: u8) -> LinearMap {
        let image = |x: usize| self.mul(c, (x % self.order) as u8);
        let bits: [u8; 8] = array::from_fn(|j| image(1 << j));
        let selector = |i: usize| (0..8).map(|j| (bits[j] >> i & 1) << j).sum();
        LinearMap {
            bits,
            nibbles: [array::from_fn(image), array::from_fn(|x| image(x << 4))],
            matrix: u64::from_be_bytes(array::from_fn(selector)),
        }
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
        self.mul((self.prime - 1) as u8, a)
    }
}
