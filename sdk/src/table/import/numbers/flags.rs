//! Status marks after a number, as statistical offices write them: `21.9 b`, `: u`, `7.1 (p)`, `3*`.

use super::number::is_number;
use crate::input::trim;

/// The letters that Eurostat strings together, as in `bep`.
const COMBINING: &str = "bcdefnprsuz";
/// Letters that are more likely a unit or a multiplier.
const UNITS: &str = "gkKmM";

/// The text before its status mark, if it has one.
pub fn strip_flag(text: &str) -> Option<&str> {
    let unstarred = text.trim_end_matches(['*', '†']);
    if unstarred.len() < text.len() {
        return Some(trim(unstarred));
    }
    let (bare, flag) = match text.strip_suffix([')', ']']) {
        Some(opened) => opened.rsplit_once(['(', '['])?,
        None => text.rsplit_once(char::is_whitespace)?,
    };
    let is_flag = match flag.len() {
        1 => flag.chars().all(|c| c.is_ascii_alphabetic() && !UNITS.contains(c)),
        2 | 3 => flag.chars().all(|c| COMBINING.contains(c)),
        _ => false,
    };
    is_flag.then(|| trim(bare))
}

pub fn is_flagged_number(text: &str) -> bool {
    strip_flag(text).is_some_and(is_number)
}
