//! Parsers for flags that take a number, with errors that say what to give.

use std::str::FromStr;

use bytesize::ByteSize;

/// For a `NonZero` integer.
pub fn count<T: FromStr>(text: &str) -> Result<T, &'static str> {
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    let is_positive = is_digits && !text.trim_start_matches('0').is_empty();
    let remedy =
        if is_positive { "give a smaller number" } else { "give a whole number of at least 1" };
    text.parse().map_err(|_| remedy)
}

pub fn size(text: &str) -> Result<ByteSize, &'static str> {
    text.parse().map_err(|_| "give a size such as 4096 or 64KiB")
}

/// A percentage, as a share from 0 to 1. The sign is needed, or 0.2 could be read in two ways.
pub fn share(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').and_then(|number| number.trim().parse().ok());
    let percent = percent.filter(|percent: &f64| (0.0..=100.0).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("give a percentage with its sign, from 0% to 100%")
}
