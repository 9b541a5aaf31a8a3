//! The quick way with the cells that most large files are full of, such as `-1234.56`.

use super::style::{Style, style_of_point};
use crate::table::Decimal;

/// A number of this many digits fits 64 bits.
const MOST_BYTES: usize = 18;

/// Reads a few digits with at most a minus and a point. It gives nothing for any other text, which
/// may yet be a number.
#[inline(always)]
pub fn read(text: &str) -> Option<(Decimal, Style)> {
    let (sign, unsigned) = match text.as_bytes() {
        [b'-', rest @ ..] => (-1, rest),
        all => (1, all),
    };
    if unsigned.len() > MOST_BYTES {
        return None;
    }
    let mut digits = 0;
    let whole = append_digits(&mut digits, unsigned);
    let (places, style) = match &unsigned[whole..] {
        _ if whole == 0 => return None,
        [] => (0, Style::Neutral),
        [b'.', fraction @ ..] if append_digits(&mut digits, fraction) == fraction.len() => {
            (fraction.len(), style_of_point(&unsigned[..whole], fraction))
        }
        _ => return None,
    };
    Some((Decimal::new((sign * digits).into(), places as i32), style))
}

/// Appends the digits with which `text` starts to `number`, and says how many there were.
#[inline]
fn append_digits(number: &mut i64, text: &[u8]) -> usize {
    for (count, byte) in text.iter().enumerate() {
        if !byte.is_ascii_digit() {
            return count;
        }
        *number = *number * 10 + i64::from(byte - b'0');
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::{super::style::style_of_plain, *};
    use crate::table::tests::seeded;

    #[test]
    fn takes_plain_numbers_of_up_to_18_digits() {
        assert!(read("-1234.56").is_some());
        assert!(read(&"9".repeat(18)).is_some());
    }

    proptest! {
        #![proptest_config(seeded(2048))]

        #[test]
        fn agrees_with_the_general_way(text in "-?[019]{1,5}(\\.[019]{0,4})?|[-09.e]{0,4}|9{17,20}") {
            if let Some((value, style)) = read(&text) {
                prop_assert_eq!(Some((value, true)), Decimal::nearest(&text));
                prop_assert!(style == style_of_plain(&text));
            }
        }
    }
}
