//! Schoolbook field arithmetic: polynomials by long division, and `p127` in big integers.

use blindsum_core::Field;
use num_bigint::BigUint;

pub struct Naive {
    pub order: u128,
    prime: u128,
    /// Monic, lowest coefficient first.
    modulus: Vec<u128>,
}

fn digits(mut n: u128, base: u128) -> Vec<u128> {
    let mut digits = Vec::new();
    while n > 0 {
        digits.push(n % base);
        n /= base;
    }
    digits
}

fn remainder(mut a: Vec<u128>, monic: &[u128], p: u128) -> Vec<u128> {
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
        let order = field.order();
        if field == Field::P127 {
            return Self { order, prime: order, modulus: Vec::new() };
        }
        let prime = (2..).find(|p| order.is_multiple_of(*p)).unwrap();
        let irreducible = |candidate: &Vec<u128>| {
            let divisors = (prime..order).map(|d| digits(d, prime));
            let mut monic = divisors.filter(|d| d.last() == Some(&1));
            monic.all(|d| remainder(candidate.clone(), &d, prime).iter().any(|&c| c != 0))
        };
        let modulus = (order..).map(|n| digits(n, prime)).find(irreducible).unwrap();
        Self { order, prime, modulus }
    }

    /// `sum + a * b`.
    pub fn mul_add(&self, sum: u128, a: u128, b: u128) -> u128 {
        let p = self.prime;
        if p > 256 {
            return ((BigUint::from(a) * b + sum) % p).try_into().unwrap();
        }
        let mut product = digits(sum, p);
        product.resize(2 * self.modulus.len(), 0);
        for (i, a) in digits(a, p).into_iter().enumerate() {
            for (j, b) in digits(b, p).into_iter().enumerate() {
                product[i + j] = (product[i + j] + a * b) % p;
            }
        }
        remainder(product, &self.modulus, p).iter().rev().fold(0, |n, digit| n * p + digit)
    }
}
