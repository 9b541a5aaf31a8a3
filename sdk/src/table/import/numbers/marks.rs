//! Settles each column's decimal mark from the numbers that can be read in only one way.
//!
//! The mark that the options give comes first, then the one that the column's own numbers prove,
//! then the one that the other columns agree on. A column that contradicts its mark is an error,
//! and so is one that needs a mark and gets none.

use std::num::NonZeroU64;

use super::style::Style;
use crate::{
    input::Parting,
    table::import::{
        error::{Fault, Result},
        options::{
            DecimalMark::{self, Comma, Point},
            Options,
        },
    },
};

/// For a point and for a comma, the first line on which a number proved it to be the decimal
/// mark, and the first on which one showed it in either role.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    proves: [Option<NonZeroU64>; 2],
    shows: [Option<NonZeroU64>; 2],
}

impl Evidence {
    #[inline]
    pub fn add(&mut self, style: Style, line: u64) {
        let first = match style {
            Style::Neutral => return,
            Style::Proves(mark) => &mut self.proves[mark as usize],
            Style::Ambiguous(mark) => &mut self.shows[mark as usize],
        };
        *first = first.or(NonZeroU64::new(line));
    }

    /// Whether a number such as `1,234` turns out to group thousands, given the column's `mark`.
    pub fn groups_under(&self, mark: DecimalMark) -> bool {
        let other = if mark == Point { Comma } else { Point };
        self.shows(other).is_some()
    }

    fn proves(&self, mark: DecimalMark) -> Option<u64> {
        self.proves[mark as usize].map(u64::from)
    }

    fn shows(&self, mark: DecimalMark) -> Option<u64> {
        self.shows[mark as usize].map(u64::from)
    }
}

/// What the file as a whole says of the decimal mark.
pub struct Marks {
    given: Option<DecimalMark>,
    /// The mark for columns that prove none themselves.
    shared: Option<DecimalMark>,
}

impl Marks {
    pub fn new<'e>(
        parting: Parting,
        options: &Options,
        columns: impl Iterator<Item = &'e Evidence> + Clone,
    ) -> Self {
        let proven = |mark| columns.clone().any(|column| column.proves(mark).is_some());
        // `1.234` alone is taken as written, except beside semicolons, which are what those who
        // write a decimal comma use as a separator.
        let doubtful = parting == Parting::Separator(';')
            || columns.clone().any(|column| column.shows(Comma).is_some());
        let shared = match (proven(Point), proven(Comma)) {
            (true, false) => Some(Point),
            (false, true) => Some(Comma),
            (false, false) if !doubtful => Some(Point),
            _ => None,
        };
        Self { given: options.decimal_mark, shared }
    }

    /// The mark of one column, which `show` names in an error.
    pub fn settle(&self, evidence: &Evidence, show: impl Fn() -> String) -> Result<DecimalMark> {
        let wrong = |line, other| Err(Fault::WrongMark { column: show(), other }.at(line));
        match (self.given, evidence.proves(Point), evidence.proves(Comma)) {
            (Some(Comma), Some(line), _) | (Some(Point), _, Some(line)) => {
                wrong(line, "the one given".into())
            }
            (Some(mark), ..) => Ok(mark),
            (None, Some(point), Some(comma)) => {
                wrong(point.max(comma), format!("the one on line {}", point.min(comma)))
            }
            (None, Some(_), None) => Ok(Point),
            (None, None, Some(_)) => Ok(Comma),
            (None, None, None) => self.settle_unproven(evidence, show),
        }
    }

    fn settle_unproven(
        &self,
        evidence: &Evidence,
        show: impl Fn() -> String,
    ) -> Result<DecimalMark> {
        if let Some(mark) = self.shared {
            return Ok(mark);
        }
        for (mark, shown) in [(Comma, ','), (Point, '.')] {
            if let Some(line) = evidence.shows(mark) {
                return Err(Fault::AmbiguousMark { shown, column: show() }.at(line));
            }
        }
        // Its numbers are the same with either.
        Ok(Point)
    }
}
