//! Arithmetic modulo the Mersenne prime 2^127 - 1, with no branch on a value.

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

#[inline]
pub fn mul(a: u128, b: u128) -> u128 {
    let halves = |x: u128| (x & u128::from(u64::MAX), x >> 64);
    let ((a0, a1), (b0, b1)) = (halves(a), halves(b));
    let middle = shift(reduce(a0 * b1 + a1 * b0), 64);
    // The high product stands at 2^128, which is 2.
    add(add(reduce(a0 * b0), middle), reduce(2 * a1 * b1))
}

/// `a * 2^bits`, which modulo a Mersenne prime is a rotation.
#[inline]
pub fn shift(a: u128, bits: u32) -> u128 {
    (a << bits) & P | a >> (127 - bits)
}

/// The element congruent to `x`, whose magnitude is below P.
#[inline]
pub fn from_signed(x: i128) -> u128 {
    (x + (x >> 127 & P as i128)) as u128
}
