//! International phone numbers.

use blindsum_core::internal::records::KeyType;
use zeroize::Zeroizing;

use super::{Invalid, Path};

const NOT_A_NUMBER: Invalid = "is not a phone number; write it as +1 202 555 0101";
const NATIONAL: Invalid = "may be a national number, which cannot be told from a foreign one; \
                           write it with + and its country's code";

const MOST_DIGITS: usize = 15;

/// What people put between digits: spaces, dashes, dots, slashes and brackets.
fn is_formatting(c: char) -> bool {
    c.is_whitespace() || matches!(c, '-' | '\u{2010}'..='\u{2015}' | '.' | '/' | '(' | ')')
}

pub(super) fn number(text: &str) -> Result<Path, Invalid> {
    let text = text.strip_prefix("tel:").unwrap_or(text);
    let international = text
        .strip_prefix('+')
        .or_else(|| text.strip_prefix("(+"))
        .or_else(|| text.strip_prefix("00"));
    // As in +44 (0)20, this digit is dialled only within the country.
    let mut digits = Zeroizing::new(international.unwrap_or(text).replacen("(0)", "", 1));
    digits.retain(|c| !is_formatting(c));
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NOT_A_NUMBER);
    }
    if digits.starts_with('0') || (international.is_none() && *digits != text) {
        return Err(NATIONAL);
    }
    if digits.len() > MOST_DIGITS {
        return Err(NOT_A_NUMBER);
    }
    Ok(Path::new(KeyType::Phone, 0, digits.len() as u8, digits.as_bytes()))
}
