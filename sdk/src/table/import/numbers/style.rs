//! What the way in which a number is written says about its decimal mark.

use crate::table::import::options::DecimalMark::{self, Point};

/// What a number's spelling says about the decimal mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// Nothing, and it needs none: `12`.
    Neutral,
    /// It can be read with this one only: `1.5`, `1,234,567`.
    Proves(DecimalMark),
    /// It shows this character, in either role: `1,234`.
    Ambiguous(DecimalMark),
}

/// The style of a number in plain or exponent notation, whose point may yet group thousands.
pub(super) fn style_of_plain(text: &str) -> Style {
    let unsigned = text.trim_start_matches(['-', '+']).as_bytes();
    let Some(point) = unsigned.iter().position(|&byte| byte == b'.') else {
        return Style::Neutral;
    };
    style_of_point(&unsigned[..point], &unsigned[point + 1..])
}

/// The style of a number that has a point between these two parts.
#[inline]
pub(super) fn style_of_point(whole: &[u8], fraction: &[u8]) -> Style {
    let could_group = fraction.len() == 3
        && (1..=3).contains(&whole.len())
        && whole[0] != b'0'
        && fraction.iter().all(u8::is_ascii_digit);
    if could_group { Style::Ambiguous(Point) } else { Style::Proves(Point) }
}
