//! Half-precision floats, as the numbers that they were meant to be.

use std::sync::LazyLock;

const SIGN: u16 = 1 << 15;

/// A float that prints as the shortest decimal that identifies the one with these `bits`.
/// A whole number stays as it is.
pub fn shortest(bits: u16) -> f32 {
    static MAGNITUDES: LazyLock<Vec<f32>> = LazyLock::new(|| (0..SIGN).map(shorten).collect());
    let magnitude = MAGNITUDES[usize::from(bits & !SIGN)];
    if bits & SIGN == 0 { magnitude } else { -magnitude }
}

/// Rounds to more and more digits, until the result is nearer to this float than to its neighbours.
fn shorten(bits: u16) -> f32 {
    let exact = widen(bits);
    if !exact.is_finite() || exact.fract() == 0.0 {
        return exact as f32;
    }
    let lowest = exact.midpoint(widen(bits - 1));
    let highest = exact.midpoint(widen(bits + 1));
    let mut roundings = (0..5).filter_map(|places| format!("{exact:.places$e}").parse().ok());
    let found = roundings.find(|&rounded| lowest < rounded && rounded < highest);
    found.unwrap_or(exact) as f32
}

/// The exact value of a float whose sign bit is clear.
fn widen(bits: u16) -> f64 {
    let exponent = i32::from(bits >> 10);
    let fraction = f64::from(bits & 1023);
    match exponent {
        0 => fraction * 2_f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    }
}
