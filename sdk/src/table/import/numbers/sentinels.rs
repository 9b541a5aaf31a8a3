//! Numbers that stand for a missing cell, such as -99.99.
//!
//! One that the text above the table declares is read as missing. One that only looks the part is
//! kept, since it may be a true value, and is named in a note.

use super::number::Number;
use crate::{
    input::listing::listed,
    table::{
        Decimal, Table,
        import::{note::Note, options::Setting},
        series::Series,
    },
    text::Quoted,
};

/// Parts of the words with which a preamble speaks of missing cells.
const MISSING_WORDS: &str = "missing,gaps,no data,nodata,no_data,not available,unavailable,\
    fill value,fillvalue,fill_value,undefined,fehlend,fehlwert,manquant,faltante,ausente,ontbre";

/// What stands just before a mark that is being declared.
const INTRODUCTIONS: [&str; 6] = ["=", "value:", "values:", "missing:", " as", " by"];

/// Each mark that a line of the preamble declares, with the number of that line.
pub fn declared(preamble: &[(u64, String)]) -> Vec<(u64, String)> {
    let mut marks: Vec<(u64, String)> = Vec::new();
    for (line, text) in preamble {
        let text = text.to_lowercase();
        if !MISSING_WORDS.split(',').any(|word| text.contains(word)) {
            continue;
        }
        for mark in marks_in(&text) {
            if marks.iter().all(|(_, known)| known != mark) {
                marks.push((*line, mark.to_owned()));
            }
        }
    }
    marks
}

/// The words of a line that are numbers of the usual form, or negative ones that it introduces as
/// in `missing = -1` and `gaps are shown as -888`.
fn marks_in(text: &str) -> Vec<&str> {
    let value = |word: &str| Number::read(word).map(Number::at_face_value);
    let is_mark = |word: &&str| value(word).is_some_and(is_usual);
    let mut marks = Vec::new();
    let mut start = 0;
    for piece in text.split_inclusive(is_break) {
        let before = text[..start].trim_end_matches([' ', '\t', '"', '\'']);
        start += piece.len();
        let word = piece.trim_end_matches(is_break).trim_matches(['.', ',']);
        let is_introduced = INTRODUCTIONS.iter().any(|end| before.ends_with(end));
        let is_negative = word.starts_with('-') && value(word).is_some_and(|n| n < Decimal::ZERO);
        if is_mark(&word) || (is_introduced && is_negative) {
            marks.push(word);
        } else {
            marks.extend(word.split(',').filter(is_mark));
        }
    }
    marks
}

fn is_break(c: char) -> bool {
    c.is_whitespace() || "=:;|\"'()[]".contains(c)
}

/// Whether it is all nines and large, as -99, -9.99 and 999.9 are, or the least 16-bit integer.
fn is_usual(value: Decimal) -> bool {
    let digits = value.coefficient().unsigned_abs();
    let is_nines =
        value.digits() < Decimal::MAX_DIGITS && digits + 1 == 10_u128.pow(value.digits());
    let is_large = match value.coefficient() < 0 {
        true => {
            value.digits() >= 2 && value.order() >= 1 && value.order() + value.digits() as i32 >= 4
        }
        false => value.digits() >= 3 && value.order() >= 3,
    };
    (is_nines && is_large && value.scale() >= 0) || value == Decimal::from(-32768)
}

/// A note on the series that hold what looks like a mark.
pub fn suspected(table: &Table) -> Option<Note> {
    let mut suspects = table.stored().iter().filter_map(|series| Some((series, suspect(series)?)));
    let (first, mark) = suspects.next()?;
    let others = suspects.filter(|&(_, other)| other == mark).map(|(series, _)| series);
    let names = listed(std::iter::once(first).chain(others).map(|series| Quoted(&series.name)))?;
    let text =
        format!("kept {mark} as a number in {names}, but it looks like a mark for a missing cell");
    Some(Note::new(text).see(Setting::Na))
}

/// The least or the greatest value, if it has the usual form and no other comes half way to it.
fn suspect(series: &Series) -> Option<Decimal> {
    let stored = || series.file.as_chunks().0.iter().map(|&bytes| i64::from_le_bytes(bytes));
    for extreme in [stored().min()?, series.bound as i64] {
        let value = Decimal::new(extreme.into(), series.scale.into());
        let is_near =
            |other: i64| other != extreme && other.abs_diff(extreme) < extreme.unsigned_abs() / 2;
        if is_usual(value) && stored().any(|other| other == extreme) && !stored().any(is_near) {
            return Some(value);
        }
    }
    None
}
