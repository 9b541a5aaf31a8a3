//! The finite fields, and arithmetic on single elements.

pub(crate) mod p127;
pub(crate) mod small;

use std::{fmt, str::FromStr};

use crate::{FormatError, codec::serde_as_text};

/// A finite field: GF(q) for a prime power q up to 256, or the integers modulo 2^127 - 1.
///
/// Elements are the numbers below [`order`](Self::order), and the arithmetic methods take nothing
/// else. In GF(p^m) an element's base-p digits are the coefficients of a polynomial, modulo the
/// smallest monic irreducible polynomial of degree m.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Field(
    /// The order, or 0 for `p127`. This is also the field's code in the binary formats.
    u16,
);

impl Field {
    /// GF(2). It works on every bit of a byte at once, so a sum is an XOR.
    pub const GF2: Self = Self(2);
    /// GF(256), modulo 0x11B.
    pub const GF256: Self = Self(256);
    /// The integers modulo the prime 2^127 - 1, for exact sums of 64-bit integers.
    pub const P127: Self = Self(0);

    /// GF(`order`), if `order` is a prime power up to 256.
    pub fn gf(order: u16) -> Option<Self> {
        small::prime_power(order).map(|_| Self(order))
    }

    /// Every field.
    pub fn all() -> impl Iterator<Item = Self> {
        (2..=256).filter_map(Self::gf).chain([Self::P127])
    }

    /// The number of elements.
    pub const fn order(self) -> u128 {
        if self.0 == 0 { p127::P } else { self.0 as u128 }
    }

    /// The bytes that one symbol takes in a file.
    pub const fn stored_bytes(self) -> usize {
        if self.0 == 0 { 8 } else { 1 }
    }

    /// The bytes that one symbol takes in an answer.
    pub const fn answer_bytes(self) -> usize {
        if self.0 == 0 { 16 } else { 1 }
    }

    /// The bytes that a vector of `len` coefficients takes in a binary query.
    pub const fn vector_bytes(self, len: usize) -> usize {
        if self.0 == 2 { len.div_ceil(8) } else { len.saturating_mul(self.answer_bytes()) }
    }

    /// `a + b`.
    pub fn add(self, a: u128, b: u128) -> u128 {
        self.tables().map_or_else(|| p127::add(a, b), |t| t.add(a as u8, b as u8).into())
    }

    /// `-a`.
    pub fn neg(self, a: u128) -> u128 {
        self.tables().map_or_else(|| p127::neg(a), |t| t.neg(a as u8).into())
    }

    /// `a - b`.
    pub fn sub(self, a: u128, b: u128) -> u128 {
        self.add(a, self.neg(b))
    }

    /// `a * b`.
    pub fn mul(self, a: u128, b: u128) -> u128 {
        self.tables().map_or_else(|| p127::mul(a, b), |t| t.mul(a as u8, b as u8).into())
    }

    /// `a` to the power of `exponent`.
    pub fn pow(self, a: u128, exponent: u128) -> u128 {
        (0..u128::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, a) } else { square }
        })
    }

    /// `1 / a`, unless `a` is zero.
    pub fn inv(self, a: u128) -> Option<u128> {
        (a != 0).then(|| self.pow(a, self.order() - 2))
    }

    /// Whether `answer` is a whole number of symbols, each of them in the field.
    pub fn holds(self, answer: &[u8]) -> bool {
        match self {
            Self::GF2 | Self::GF256 => true,
            Self::P127 => {
                let (symbols, rest) = answer.as_chunks();
                rest.is_empty() && symbols.iter().all(|s| u128::from_le_bytes(*s) < p127::P)
            }
            Self(order) => u16::from(answer.iter().fold(0, |most, &s| s.max(most))) < order,
        }
    }

    pub(crate) fn tables(self) -> Option<&'static small::Tables> {
        (self.0 != 0).then(|| small::Tables::of(self.0))
    }

    pub(crate) fn code(self) -> u16 {
        self.0
    }

    pub(crate) fn from_code(code: u16) -> Result<Self, FormatError> {
        if code == 0 { Ok(Self::P127) } else { Self::gf(code).ok_or(UNKNOWN) }
    }
}

const UNKNOWN: FormatError = FormatError::Invalid(
    "no such field; use p127, or gfQ for a prime power Q up to 256 (gf2, gf3, gf4, gf5, gf7, ...)",
);

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 { f.pad("p127") } else { f.pad(&format!("gf{}", self.0)) }
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Field {
    type Err = FormatError;

    fn from_str(name: &str) -> Result<Self, FormatError> {
        match name.to_ascii_lowercase().as_str() {
            "p127" => Ok(Self::P127),
            name => name.strip_prefix("gf").and_then(|q| Self::gf(q.parse().ok()?)).ok_or(UNKNOWN),
        }
    }
}

serde_as_text!(Field);
