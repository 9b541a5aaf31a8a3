//! Arithmetic modulo the Mersenne prime 2^127 - 1, with no branch on a value.
//!
//! Since 2^127 is 1, the bits from 127 up are simply added to the lowest. Nothing is divided.

pub const P: u128 = (1 << 127) - 1;

/// The element congruent to `x`.
#[inline]
fn reduce(x: u128) -> u128 {
    let folded = (x & P) + (x >> 127);
    // `folded` is at most P + 1, and adding 1 carries into bit 127 exactly when it is P or more.
    (folded + ((folded + 1) >> 127)) & P
}

#[inline]
pub fn add(a: u128, b: u128) -> u128 {
    reduce(a + b)
}

#[inline]
pub fn neg(a: u128) -> u128 {
    reduce(P - a)
}

/// The schoolbook product of two numbers of two 64-bit halves.
#[inline]
pub fn mul(a: u128, b: u128) -> u128 {
    let (a_low, a_high) = halves(a);
    let (b_low, b_high) = halves(b);
    let cross = a_low * b_high + a_high * b_low;
    let (low, carry) = (a_low * b_low).overflowing_add(cross << 64);
    let high = a_high * b_high + (cross >> 64) + u128::from(carry);
    // The product has at most 254 bits, of which `high` has those from 128 up.
    let upper_half = (high << 1) | (low >> 127);
    reduce((low & P) + upper_half)
}

/// The low and the high 64 bits of `x`.
#[inline]
fn halves(x: u128) -> (u128, u128) {
    (x & u128::from(u64::MAX), x >> 64)
}

/// `a * 2^bits`, which modulo a Mersenne prime is a rotation.
#[inline]
pub fn shift(a: u128, bits: u32) -> u128 {
    let stays = (a << bits) & P;
    let wraps = a >> (127 - bits);
    stays | wraps
}

/// The element congruent to `x`, whose magnitude is below P.
#[inline]
pub fn from_signed(x: i128) -> u128 {
    let ones_if_negative = x >> 127;
    (x + (ones_if_negative & P as i128)) as u128
}
