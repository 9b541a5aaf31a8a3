//! Exact decimal numbers: the values of a table, the weights of a sum, and its results.

use std::{cmp::Ordering, fmt, str::FromStr};

use zeroize::Zeroizing;

/// An exact decimal number of up to 38 significant digits.
///
/// It is read from plain or exponent notation, and printed in plain notation without trailing
/// zeros. A float converts to the shortest decimal that reads back as the same float.
///
/// ```
/// use blindsum_sdk::table::Decimal;
///
/// let price: Decimal = "1.250e2".parse()?;
/// assert_eq!(price, Decimal::from(125));
/// assert_eq!(Decimal::try_from(0.1)?.to_string(), "0.1");
/// # Ok::<(), blindsum_sdk::table::ParseDecimalError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Decimal {
    // Never a multiple of ten unless both fields are zero, so equal numbers have equal fields.
    coefficient: i128,
    scale: i32,
}

/// The text or float is not a [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a decimal number of up to 38 digits; write it like -12.5 or 1.25e-3")]
#[non_exhaustive]
pub struct ParseDecimalError;

impl Decimal {
    /// Zero.
    pub const ZERO: Self = Self { coefficient: 0, scale: 0 };

    pub(super) const MAX_DIGITS: u32 = 38;

    /// Beyond any float, yet small enough that every number prints in full.
    const MAX_SCALE: i64 = 1000;

    /// The number `coefficient` × 10^-`scale`.
    #[inline]
    pub(super) fn new(mut coefficient: i128, mut scale: i32) -> Self {
        if coefficient == 0 {
            return Self::ZERO;
        }
        while let Some(tenth) = exact_tenth(coefficient) {
            coefficient = tenth;
            scale -= 1;
        }
        Self { coefficient, scale }
    }

    /// The significant digits with their sign: the number is `coefficient` × 10^-`scale`.
    pub fn coefficient(self) -> i128 {
        self.coefficient
    }

    /// The number of decimal places, which is negative for a multiple of ten.
    pub fn scale(self) -> i32 {
        self.scale
    }

    /// The nearest float, for plots and statistics.
    pub fn to_f64(self) -> f64 {
        format!("{}e{}", self.coefficient, -self.scale).parse().expect("a valid float literal")
    }

    /// The number of significant digits, which is 0 for zero.
    #[inline]
    pub(super) fn digits(self) -> u32 {
        let magnitude = self.coefficient.unsigned_abs();
        let log = match u64::try_from(magnitude) {
            Ok(short) => short.checked_ilog10(),
            Err(_) => magnitude.checked_ilog10(),
        };
        log.map_or(0, |log| log + 1)
    }

    /// The exponent of the smallest power of ten above the magnitude of a nonzero number.
    #[inline]
    pub(super) fn order(self) -> i32 {
        self.digits() as i32 - self.scale
    }

    /// The number times 10^`places`.
    pub(super) fn shifted(self, places: i32) -> Self {
        Self::new(self.coefficient, self.scale - places)
    }

    /// The exact sum, unless it has too many digits.
    pub(super) fn checked_add(self, other: Self) -> Option<Self> {
        let scale = self.scale.max(other.scale);
        let aligned = |number: Self| match number.coefficient {
            0 => Some(0),
            digits => digits.checked_mul(*POWERS.get((scale - number.scale) as usize)?),
        };
        let sum = Self::new(aligned(self)?.checked_add(aligned(other)?)?, scale);
        (sum.digits() <= Self::MAX_DIGITS).then_some(sum)
    }

    /// Numbers compare by sign, then by order of magnitude, then by digits padded to one length.
    fn sort_key(self) -> (i128, i128, i128) {
        let sign = self.coefficient.signum();
        let padding = POWERS[Self::MAX_DIGITS.saturating_sub(self.digits()) as usize];
        (sign, sign * i128::from(self.order()), self.coefficient * padding)
    }

    /// Reads plain or exponent notation, and says whether the result is exact.
    ///
    /// A longer number is cut to 38 digits and its last digit made odd, so that rounding it
    /// further gives what rounding the original would, and is still seen to lose something.
    pub(super) fn nearest(text: &str) -> Option<(Self, bool)> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        // Each nonzero digit that fits joins the coefficient, with the zeros held back before it.
        // Digits still held back at the end lower the scale instead, so no trailing zero is kept.
        let mut coefficient = 0;
        let mut kept = 0;
        let mut held_back = 0;
        let mut scale = 0;
        let mut exact = true;
        let mut any_digit = false;
        let mut after_point = false;

        for (at, byte) in unsigned.bytes().enumerate() {
            match byte {
                b'0'..=b'9' => {
                    any_digit = true;
                    scale += i64::from(after_point);
                    held_back += usize::from(kept > 0 || byte != b'0');
                    if byte != b'0' && kept + held_back <= Self::MAX_DIGITS as usize {
                        coefficient = coefficient * POWERS[held_back] + i128::from(byte - b'0');
                        kept += std::mem::take(&mut held_back);
                    } else {
                        exact &= byte == b'0';
                    }
                }
                b'.' if !after_point => after_point = true,
                b'e' | b'E' => {
                    scale -= i64::from(unsigned[at + 1..].parse::<i32>().ok()?);
                    break;
                }
                _ => return None,
            }
        }
        if coefficient == 0 {
            return any_digit.then_some((Self::ZERO, true));
        }
        if !exact {
            let room = Self::MAX_DIGITS as usize - kept;
            coefficient = (coefficient * POWERS[room]) | 1;
            held_back -= room;
        }
        scale -= held_back as i64;
        if text.starts_with('-') {
            coefficient = -coefficient;
        }
        if scale.abs() > Self::MAX_SCALE {
            return None;
        }
        Some((Self { coefficient, scale: scale as i32 }, exact))
    }
}

/// A tenth of a multiple of ten. Most numbers fit 64 bits, where division is far quicker.
#[inline]
fn exact_tenth(number: i128) -> Option<i128> {
    match i64::try_from(number) {
        Ok(short) => (short % 10 == 0).then_some((short / 10).into()),
        Err(_) => (number % 10 == 0).then_some(number / 10),
    }
}

/// Every power of ten that fits an `i128`.
pub(super) const POWERS: [i128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

impl FromStr for Decimal {
    type Err = ParseDecimalError;

    fn from_str(text: &str) -> Result<Self, ParseDecimalError> {
        match Self::nearest(text.trim()) {
            Some((number, true)) => Ok(number),
            _ => Err(ParseDecimalError),
        }
    }
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Decimal {
            fn from(integer: $integer) -> Self {
                Self::new(integer.into(), 0)
            }
        }
    )*};
}

macro_rules! try_from_printed {
    ($($printable:ty),*) => {$(
        impl TryFrom<$printable> for Decimal {
            type Error = ParseDecimalError;

            fn try_from(value: $printable) -> Result<Self, ParseDecimalError> {
                Zeroizing::new(value.to_string()).parse()
            }
        }
    )*};
}

from_integers!(i8, i16, i32, i64, u8, u16, u32, u64);
try_from_printed!(&str, &String, String, f32, f64);

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sort_key().cmp(&other.sort_key())
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.coefficient.unsigned_abs().to_string();
        let places = self.scale.unsigned_abs() as usize;
        if self.scale > 0 {
            text.insert_str(0, &"0".repeat((places + 1).saturating_sub(text.len())));
            text.insert(text.len() - places, '.');
        } else {
            text.push_str(&"0".repeat(places));
        }
        f.pad_integral(self.coefficient >= 0, "", &text)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use bigdecimal::BigDecimal;
    use proptest::prelude::*;

    use super::*;
    use crate::table::tests::{big, seeded};

    const NUMBER: &str = "[-+]?[0-9]{1,19}(\\.[0-9]{1,19})?([eE][-+]?[0-9]{1,2})?";

    #[test]
    fn prints_plainly_without_trailing_zeros() {
        for (text, printed) in
            [("-.18", "-0.18"), ("1.50e3", "1500"), ("-0.0", "0"), ("007.", "7"), ("1e-3", "0.001")]
        {
            assert_eq!(text.parse::<Decimal>().unwrap().to_string(), printed);
        }
    }

    #[test]
    fn refuses_what_it_cannot_hold_exactly() {
        let long = "1".repeat(39);
        for text in ["", ".", "-", "e5", "1e", "1.2.3", "1,5", "--1", "NaN", "1e1001", &long] {
            assert_eq!(text.parse::<Decimal>(), Err(ParseDecimalError), "{text}");
        }
        assert_eq!(Decimal::try_from(f64::INFINITY), Err(ParseDecimalError));
    }

    #[test]
    fn floats_convert_by_their_shortest_form() {
        assert_eq!(Decimal::try_from(0.1_f32), "0.1".parse());
        assert_eq!(Decimal::try_from(5e-324), "5e-324".parse());
        assert_eq!(Decimal::try_from(f64::MAX).unwrap().to_f64(), f64::MAX);
    }

    #[test]
    fn a_number_cut_short_still_shows_that_it_was_longer() {
        let (number, exact) = Decimal::nearest(&format!("1.{}1", "0".repeat(60))).unwrap();
        assert_eq!((number.to_string(), exact), (format!("1.{}1", "0".repeat(36)), false));
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn agrees_with_big_decimals(a in NUMBER, b in NUMBER) {
            let ours_a: Decimal = a.parse()?;
            let ours_b: Decimal = b.parse()?;
            let big_a: BigDecimal = a.parse()?;
            let big_b: BigDecimal = b.parse()?;
            prop_assert_eq!(ours_a.cmp(&ours_b), big_a.cmp(&big_b));
            prop_assert_eq!(big(ours_a), big_a);
            prop_assert_eq!(ours_a.to_string().parse(), Ok(ours_a));
        }
    }
}
