//! Numbers as people write them: `1.234,5`, `(12)`, `$ 3`, `−24%`.

use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use super::{
    short,
    style::{Style, style_of_plain},
};
use crate::table::{
    Decimal,
    import::options::DecimalMark::{self, Comma, Point},
};

const CURRENCY_SIGNS: [char; 13] =
    ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '₪', '₫', '₴', '₦', '฿'];
const DOLLARS: [&str; 8] = ["US$", "CA$", "AU$", "NZ$", "HK$", "A$", "C$", "R$"];
const CURRENCY_CODES: [&str; 18] = [
    "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "CAD", "AUD", "INR", "BRL", "SEK", "NOK", "DKK",
    "PLN", "CZK", "kr", "zł", "Kč",
];

/// A number whose decimal mark may be yet to be settled.
#[derive(Clone, Copy)]
pub struct Number {
    /// If it is ambiguous, what it is when the mark it shows is the decimal mark.
    value: Decimal,
    pub style: Style,
}

impl Number {
    /// Reads trimmed text.
    pub fn read(text: &str) -> Option<Self> {
        Self::read_short(text).or_else(|| Self::read_any(text))
    }

    /// Reads trimmed text, if it is a short, plain number.
    #[inline(always)]
    pub fn read_short(text: &str) -> Option<Self> {
        short::read(text).map(|(value, style)| Self { value, style })
    }

    fn read_any(text: &str) -> Option<Self> {
        let Some((value, _)) = Decimal::nearest(text) else {
            return Self::read_formatted(text);
        };
        let style = style_of_plain(text);
        Some(Self { value, style })
    }

    /// Reads text that a program wrote, where a point is a decimal point.
    pub fn read_typed(text: &str) -> Option<Self> {
        Decimal::nearest(text).map(|(value, _)| Self { value, style: Style::Neutral })
    }

    /// The value, unless the spelling rules out this decimal mark.
    pub fn with(self, mark: DecimalMark) -> Option<Decimal> {
        match self.style {
            Style::Proves(proven) if proven != mark => None,
            Style::Ambiguous(shown) if shown != mark => Some(self.value.shifted(3)),
            _ => Some(self.value),
        }
    }

    /// The value, taking a lone point or comma for the decimal mark.
    pub fn at_face_value(self) -> Decimal {
        self.value
    }

    /// Takes off the sign and the unit, and reads the digits under each decimal mark in turn.
    /// Which of the two readings succeed, and whether they agree, gives the style.
    fn read_formatted(text: &str) -> Option<Self> {
        if text.len() > 256 || !text.contains(is_digit) {
            return None;
        }
        let text = Zeroizing::new(text.chars().map(plain).collect::<String>());
        let Undressed { negative, percent, digits } = undress(&text)?;
        let dollars_or_pounds = text.trim_start_matches(['-', '(']).starts_with(['$', '£']);
        let (value, style) = match (read_digits(digits, Point), read_digits(digits, Comma)) {
            (Some(point), Some(comma)) if point == comma => (point, Style::Neutral),
            (Some(point), Some(_)) if digits.contains('.') => (point, Style::Ambiguous(Point)),
            // Nobody writes dollars or pounds with a comma and three decimal places.
            (Some(point), Some(_)) if dollars_or_pounds => (point, Style::Proves(Point)),
            (Some(_), Some(comma)) => (comma, Style::Ambiguous(Comma)),
            (Some(point), None) => (point, Style::Proves(Point)),
            (None, Some(comma)) => (comma, Style::Proves(Comma)),
            (None, None) => return None,
        };
        let sign = if negative { -1 } else { 1 };
        let value = Decimal::new(sign * value.coefficient(), value.scale());
        let value = if percent { value.shifted(-2) } else { value };
        Some(Self { value, style })
    }
}

pub fn is_number(text: &str) -> bool {
    Number::read(text).is_some()
}

fn is_digit(c: char) -> bool {
    matches!(c, '0'..='9' | '０'..='９')
}

/// The keyboard's form of a typographic or full-width character.
fn plain(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2014}' | '\u{2212}' => '-',
        '\u{2019}' => '\'',
        '\u{ff01}'..='\u{ffe6}' => c.nfkc().next().unwrap_or(c),
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

struct Undressed<'a> {
    negative: bool,
    percent: bool,
    digits: &'a str,
}

/// Takes off at most one sign and one unit, in any order.
fn undress(mut text: &str) -> Option<Undressed<'_>> {
    let mut negative = None;
    let mut percent = None;
    loop {
        if let Some((is_minus, rest)) = strip_sign(text) {
            if negative.is_some() {
                return None;
            }
            negative = Some(is_minus);
            text = rest;
        } else if let Some((is_percent, rest)) = strip_unit(text) {
            if percent.is_some() {
                return None;
            }
            percent = Some(is_percent);
            text = rest;
        } else {
            break;
        }
        text = text.trim_matches(' ');
    }
    Some(Undressed {
        negative: negative == Some(true),
        percent: percent == Some(true),
        digits: text,
    })
}

/// Whether the sign makes the number negative, and the text without it.
fn strip_sign(text: &str) -> Option<(bool, &str)> {
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    match bracketed.or_else(|| strip_either_end(text, &['-'])) {
        Some(rest) => Some((true, rest)),
        None => Some((false, text.strip_prefix('+')?)),
    }
}

/// Whether the unit is a percent sign, and the text without it.
fn strip_unit(text: &str) -> Option<(bool, &str)> {
    match text.strip_suffix('%').or_else(|| text.strip_prefix('%')) {
        Some(rest) => Some((true, rest)),
        None => Some((false, strip_currency(text)?)),
    }
}

pub fn strip_currency(text: &str) -> Option<&str> {
    strip_either_end(text, &CURRENCY_SIGNS)
        .or_else(|| DOLLARS.into_iter().find_map(|dollar| text.strip_prefix(dollar)))
        .or_else(|| CURRENCY_CODES.into_iter().find_map(|code| strip_code(text, code)))
}

fn strip_either_end<'t>(text: &'t str, signs: &[char]) -> Option<&'t str> {
    text.strip_prefix(signs).or_else(|| text.strip_suffix(signs))
}

/// A currency's code stands before or after the number, with a space between.
fn strip_code<'t>(text: &'t str, code: &str) -> Option<&'t str> {
    let after_code = text.strip_prefix(code).and_then(|rest| rest.strip_prefix(' '));
    after_code.or_else(|| text.strip_suffix(code)?.strip_suffix(' '))
}

/// Reads an unsigned number with this decimal mark, and any grouping of its whole part.
fn read_digits(text: &str, mark: DecimalMark) -> Option<Decimal> {
    let other = if mark == Point { ',' } else { '.' };
    let mark = if mark == Point { '.' } else { ',' };
    let end_of_whole = text.find([mark, 'e', 'E']).unwrap_or(text.len());
    let (whole, rest) = text.split_at(end_of_whole);
    let grouper = whole.chars().find(|c| !c.is_ascii_digit());
    if let Some(grouper) = grouper {
        let known = [other, ' ', '\''].contains(&grouper);
        if !known || rest.contains(['e', 'E']) || !is_grouped(whole, grouper) {
            return None;
        }
    }
    let digits = whole.chars().filter(|&c| Some(c) != grouper);
    let fraction = rest.chars().map(|c| if c == mark { '.' } else { c });
    let text = Zeroizing::new(digits.chain(fraction).collect::<String>());
    Decimal::nearest(&text).map(|(value, _)| value)
}

/// Whether the groups are of three digits, or in the Indian way of two before the last three.
fn is_grouped(whole: &str, grouper: char) -> bool {
    let lengths: Vec<_> = whole.split(grouper).map(str::len).collect();
    let [first, middle @ .., 3] = lengths.as_slice() else { return false };
    let groups_of =
        |size| (1..=size).contains(first) && middle.iter().all(|&length| length == size);
    let has_only_digits = whole.chars().all(|c| c == grouper || c.is_ascii_digit());
    has_only_digits && !whole.starts_with('0') && (groups_of(3) || (grouper == ',' && groups_of(2)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The readings with a decimal point and with a decimal comma.
    fn readings(text: &str) -> [String; 2] {
        let read = |mark| Number::read(text).and_then(|number| number.with(mark));
        [Point, Comma].map(|mark| read(mark).map_or(String::new(), |value| value.to_string()))
    }

    #[test]
    fn reads_each_spelling_under_the_marks_that_allow_it() {
        for (text, point, comma) in [
            ("12", "12", "12"),
            ("-.18", "-0.18", ""),
            ("1,5E-3", "", "0.0015"),
            ("1,234", "1234", "1.234"),
            ("-1.230", "-1.23", "-1230"),
            ("0,123", "", "0.123"),
            ("1234.567", "1234.567", ""),
            ("1.2e3", "1200", ""),
            ("1,234,567.5", "1234567.5", ""),
            ("1.234.567,5", "", "1234567.5"),
            ("12,34,567", "1234567", ""),
            ("1\u{202f}234,5", "", "1234.5"),
            ("1\u{2019}234.5", "1234.5", ""),
            ("+24 %", "0.24", "0.24"),
            ("(1.5%)", "-0.015", ""),
            ("$ (1,200.00)", "-1200", ""),
            ("(£1,250)", "-1250", ""),
            ("-R$3,50", "", "-3.5"),
            ("\u{2212}7 €", "-7", "-7"),
            ("CHF 7-", "-7", "-7"),
            ("１２．５", "12.5", ""),
        ] {
            assert_eq!(readings(text), [point, comma], "{text}");
        }
    }

    #[test]
    fn refuses_what_only_resembles_a_number() {
        let dates = ["2020-01", "31.01.2024", "1/2", "12:30"];
        let others = ["(-1)", "$5%", "1,23,4", "1 2", "1,234 567", "1e", "5k", "2²", "USD5", "$"];
        let pairs = ["1 2.5", "1'2.5", "1 2.5 300"];
        for text in dates.into_iter().chain(others).chain(pairs) {
            assert!(Number::read(text).is_none(), "{text}");
        }
    }
}
