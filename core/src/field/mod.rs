//! The finite fields, and arithmetic on single elements.

pub(crate) mod p127;
mod ring;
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
        match self {
            Self::P127 => p127::P,
            Self(order) => order as u128,
        }
    }

    /// The bytes that one symbol takes in a file.
    pub const fn stored_bytes(self) -> usize {
        match self {
            Self::P127 => 8,
            _ => 1,
        }
    }

    /// The bytes that one symbol takes in an answer.
    pub const fn answer_bytes(self) -> usize {
        match self {
            Self::P127 => 16,
            _ => 1,
        }
    }

    /// The bytes that a vector of `len` coefficients takes in a binary query.
    pub const fn vector_bytes(self, len: usize) -> usize {
        match self {
            Self::GF2 => len.div_ceil(8),
            _ => len.saturating_mul(self.answer_bytes()),
        }
    }

    /// `a + b`.
    pub fn add(self, a: u128, b: u128) -> u128 {
        match self.tables() {
            Some(tables) => tables.add(a as u8, b as u8).into(),
            None => p127::add(a, b),
        }
    }

    /// `-a`.
    pub fn neg(self, a: u128) -> u128 {
        match self.tables() {
            Some(tables) => tables.neg(a as u8).into(),
            None => p127::neg(a),
        }
    }

    /// `a - b`.
    pub fn sub(self, a: u128, b: u128) -> u128 {
        self.add(a, self.neg(b))
    }

    /// `a * b`.
    pub fn mul(self, a: u128, b: u128) -> u128 {
        match self.tables() {
            Some(tables) => tables.mul(a as u8, b as u8).into(),
            None => p127::mul(a, b),
        }
    }

    /// `a` to the power of `exponent`.
    pub fn pow(self, a: u128, exponent: u128) -> u128 {
        // Square and multiply, from the exponent's highest bit down.
        let bits = u128::BITS - exponent.leading_zeros();
        let mut power = 1;
        for bit in (0..bits).rev() {
            power = self.mul(power, power);
            if (exponent >> bit) & 1 == 1 {
                power = self.mul(power, a);
            }
        }
        power
    }

    /// `1 / a`, unless `a` is zero.
    pub fn inv(self, a: u128) -> Option<u128> {
        // In a field of q elements, a^(q - 1) is 1.
        (a != 0).then(|| self.pow(a, self.order() - 2))
    }

    /// Whether `answer` is a whole number of symbols, each of them in the field.
    pub fn holds(self, answer: &[u8]) -> bool {
        match self {
            Self::GF2 | Self::GF256 => true,
            Self::P127 => {
                let (symbols, rest) = answer.as_chunks();
                let in_field = |symbol: &[u8; 16]| u128::from_le_bytes(*symbol) < p127::P;
                rest.is_empty() && symbols.iter().all(in_field)
            }
            Self(order) => {
                let largest = answer.iter().copied().fold(0, u8::max);
                u16::from(largest) < order
            }
        }
    }

    /// The tables that every field but `p127` has.
    pub(crate) fn tables(self) -> Option<&'static small::Tables> {
        match self {
            Self::P127 => None,
            Self(order) => Some(small::Tables::of(order)),
        }
    }

    pub(crate) fn code(self) -> u16 {
        self.0
    }

    pub(crate) fn from_code(code: u16) -> Result<Self, FormatError> {
        if code == Self::P127.code() { Ok(Self::P127) } else { Self::gf(code).ok_or(UNKNOWN) }
    }
}

const UNKNOWN: FormatError = FormatError::Invalid(
    "no such field; use p127, or gfQ for a prime power Q up to 256 (gf2, gf3, gf4, gf5, gf7, ...)",
);

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::P127 => f.pad("p127"),
            Self(order) => f.pad(&format!("gf{order}")),
        }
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
        let name = name.to_ascii_lowercase();
        if name == "p127" {
            return Ok(Self::P127);
        }
        let digits = name.strip_prefix("gf").ok_or(UNKNOWN)?;
        let order = digits.parse().map_err(|_| UNKNOWN)?;
        Self::gf(order).ok_or(UNKNOWN)
    }
}

serde_as_text!(Field);
