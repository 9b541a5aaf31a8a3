//! What one cell holds: nothing, a mark for a missing value, a number or a word.

use super::{
    flags::strip_flag,
    number::{Number, strip_currency},
};
use crate::{
    input::{Row, trim},
    table::{Decimal, import::options::Options},
};

/// Beside these, any run of points, dashes or stars marks a missing value.
const MISSING: [&str; 15] = [
    "nd", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "\\n",
    "?", ":",
];

#[derive(Clone, Copy)]
pub enum Cell {
    Empty,
    Missing,
    Number(Number),
    Word,
}

/// A cell without its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Empty,
    Missing,
    Number,
    Word,
}

impl Cell {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Empty => Kind::Empty,
            Self::Missing => Kind::Missing,
            Self::Number(_) => Kind::Number,
            Self::Word => Kind::Word,
        }
    }
}

/// Reads cells, knowing the publisher's own marks for a missing value.
pub struct CellReader<'a> {
    marks: Vec<&'a str>,
    /// The marks that are numbers, so that `-99` also stands for `-99.0`.
    sentinels: Vec<Decimal>,
    keep_flagged: bool,
}

impl<'a> CellReader<'a> {
    pub fn new(options: &'a Options) -> Self {
        let marks: Vec<_> = options.na.iter().map(|mark| trim(mark)).collect();
        let numbers = marks.iter().filter_map(|mark| Number::read(mark));
        Self {
            sentinels: numbers.map(Number::at_face_value).collect(),
            marks,
            keep_flagged: options.keep_flagged,
        }
    }

    /// Adds what [`Self::read`] gives to `cells`. A short number goes straight to its place, since
    /// to pass it through memory takes as long as to read it.
    #[inline]
    pub fn read_onto(&self, row: &Row, column: usize, cells: &mut Vec<Cell>) {
        if self.sentinels.is_empty()
            && !row.is_typed(column)
            && let Some(number) = Number::read_short(row.get(column))
        {
            cells.push(Cell::Number(number));
        } else {
            cells.push(self.read(row, column));
        }
    }

    pub fn read(&self, row: &Row, column: usize) -> Cell {
        let text = row.get(column);
        if text.is_empty() {
            return Cell::Empty;
        }
        match self.read_text(text, row.is_typed(column)) {
            Cell::Word if self.keep_flagged => {
                strip_flag(text).map_or(Cell::Word, |bare| self.read_text(bare, false))
            }
            cell => cell,
        }
    }

    fn read_text(&self, text: &str, is_typed: bool) -> Cell {
        let number = if is_typed { Number::read_typed(text) } else { Number::read(text) };
        match number {
            Some(number) if self.sentinels.contains(&number.at_face_value()) => Cell::Missing,
            Some(number) => Cell::Number(number),
            None if self.marks_missing(text) => Cell::Missing,
            None => Cell::Word,
        }
    }

    fn marks_missing(&self, text: &str) -> bool {
        let mut marks = MISSING.iter().chain(&self.marks);
        if marks.any(|mark| mark.eq_ignore_ascii_case(text)) {
            return true;
        }
        // Accounting formats write `$ -`.
        let bare = strip_currency(text).map_or(text, trim);
        !bare.is_empty() && bare.chars().all(|c| ".…-–—\u{2212}*".contains(c))
    }
}
