//! Remainders by multiplication, since the time of a division can depend on its operands.
//!
//! x / p has the fractional part (x mod p) / p. Multiplying x by 2^64 / p and dropping the overflow
//! gives that fraction in 64 bits, and the fraction times p has the remainder for its whole part.
//! For 32-bit numbers the rounding is too small to change it.

#[derive(Clone, Copy)]
pub struct Modulus {
    prime: u32,
    /// 2^64 / `prime`, rounded up.
    reciprocal: u64,
}

impl Modulus {
    #[inline(always)]
    pub fn new(prime: u32) -> Self {
        Self { prime, reciprocal: u64::MAX / u64::from(prime) + 1 }
    }

    /// `x % prime`.
    #[inline(always)]
    pub fn reduce(self, x: u32) -> u32 {
        let fraction = self.reciprocal.wrapping_mul(x.into());
        let scaled = u128::from(fraction) * u128::from(self.prime);
        (scaled >> 64) as u32
    }
}
