//! Schoolbook field arithmetic: polynomials by long division, and `p127` in big integers.

use blindsum_core::Field;
use num_bigint::BigUint;

pub struct Naive {
    pub order: u128,
    /// In a small field. Division of 128 bits would make the tests slow under emulation.
    prime: u32,
    /// Monic, lowest coefficient first.
    modulus: Vec<u32>,
}

fn digits(mut n: u32, base: u32) -> Vec<u32> {
    let mut digits = Vec::with_capacity(32);
    while n > 0 {
        digits.push(n % base);
        n /= base;
    }
    digits
}

fn remainder(mut a: Vec<u32>, monic: &[u32], p: u32) -> Vec<u32> {
    while a.len() >= monic.len() {
        let lead = a[a.len() - 1];
        let at = a.len() - monic.len();
        for (i, m) in monic.iter().enumerate() {
            a[at + i] = (a[at + i] + (p - lead) * m) % p;
        }
        a.pop();
    }
    a
}

impl Naive {
    pub fn new(field: Field) -> Self {
        if field == Field::P127 {
            return Self { order: field.order(), prime: 0, modulus: Vec::new() };
        }
        let order = field.order() as u32;
        let prime = (2..).find(|p| order.is_multiple_of(*p)).unwrap();
        let irreducible = |candidate: &Vec<u32>| {
            let divisors = (prime..order).map(|d| digits(d, prime));
            let mut monic = divisors.filter(|d| d.last() == Some(&1));
            monic.all(|d| remainder(candidate.clone(), &d, prime).iter().any(|&c| c != 0))
        };
        let modulus = (order..).map(|n| digits(n, prime)).find(irreducible).unwrap();
        Self { order: field.order(), prime, modulus }
    }

    /// `sum + a * b`.
    pub fn mul_add(&self, sum: u128, a: u128, b: u128) -> u128 {
        if self.order > 256 {
            return ((BigUint::from(a) * b + sum) % self.order).try_into().unwrap();
        }
        let p = self.prime;
        let mut product = digits(sum as u32, p);
        product.resize(2 * self.modulus.len(), 0);
        let b = digits(b as u32, p);
        for (i, a) in digits(a as u32, p).into_iter().enumerate() {
            for (j, b) in b.iter().enumerate() {
                product[i + j] = (product[i + j] + a * b) % p;
            }
        }
        let reduced = remainder(product, &self.modulus, p);
        reduced.iter().rev().fold(0, |n, digit| n * p + digit).into()
    }
}
