//! What delimited text and worksheets have in common: rows that can be walked more than once.

use std::{fmt, ops::ControlFlow};

use super::{error::Error, row::Row};
use crate::text::Quoted;

/// Something whose rows can be walked from the top, as often as needed.
pub trait Grid {
    /// Visits the rows in order, until the visitor breaks. Blank ones may be left out.
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<(), Error>;

    /// At most how many rows have `width` cells and a letter or a digit, if that is far quicker to
    /// tell than a walk is.
    fn most_rows(&self, _width: usize) -> Option<usize> {
        None
    }

    /// The number and the text of the first lines above the line `end`, skipped ones included.
    /// Any fault is left for a walk to report.
    fn preamble(&mut self, _end: u64) -> Vec<(u64, String)> {
        Vec::new()
    }

    /// Each column in which the last walk met formulas that were never calculated, with the line
    /// of the first.
    fn uncalculated(&self) -> &[(usize, u64)] {
        &[]
    }

    /// Whether the format itself says that the first row, and no other, names the columns.
    fn has_header(&self) -> bool {
        false
    }

    /// Whether each line is taken for one cell, although a space would part every one of them.
    fn could_be_spaces(&self) -> bool {
        false
    }

    /// What tells the cells of a row apart.
    fn parting(&self) -> Parting;

    /// What had to be assumed to read the rows, as of the last walk.
    fn assumption(&self) -> Option<Assumption>;
}

impl dyn Grid + '_ {
    /// Visits every row, unless the visitor fails with an error of its own.
    pub fn try_for_each<E: From<Error>>(
        &mut self,
        mut visit: impl FnMut(&Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut outcome = Ok(());
        self.walk(&mut |row| {
            outcome = visit(row);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parting {
    /// One too many moves every cell after it into the wrong column.
    Separator(char),
    /// An empty cell leaves no trace, so one too few does the same.
    Spaces,
    /// Each cell knows its own column.
    Position,
}

impl Parting {
    /// How many cells the file had to spell out for this row.
    pub fn cells_spelt_out(self, row: &Row) -> usize {
        match self {
            Self::Position => row.iter().filter(|cell| !cell.is_empty()).count(),
            _ => row.len(),
        }
    }
}

/// A choice that the user should hear of.
#[derive(Clone)]
pub enum Assumption {
    /// This line is the first that is not UTF-8.
    Windows1252 { line: u64 },
    /// The workbook has other sheets, which `others` lists.
    Sheet { chosen: String, others: String },
    /// These columns hold lists, groups or intervals.
    Nested { columns: String },
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Windows1252 { line } => {
                write!(f, "read as Windows-1252, since line {line} is not UTF-8")
            }
            Self::Sheet { chosen, others } => {
                write!(f, "read the sheet {}, and left out {others}", Quoted(chosen))
            }
            Self::Nested { columns } => {
                write!(f, "left out columns of intervals, lists or groups: {columns}")
            }
        }
    }
}
