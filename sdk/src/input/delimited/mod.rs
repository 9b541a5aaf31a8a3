//! CSV and its relatives, as a grid.
//!
//! The `csv` crate would hide what matters here. It passes over the blank lines that part data
//! from a footer, ignores a quote after `, `, and lets an unclosed one swallow the file.

mod separator;
mod splitter;

use std::ops::ControlFlow;

pub use separator::{ONE_COLUMN, declared};
pub use splitter::{Quoting, Splitter};

use super::{
    error::{Fault, Result},
    grid::{Assumption, Grid, Parting},
    limits,
    lines::Lines,
    options::Options,
    row::Row,
    source::Source,
};

pub struct Delimited<'a> {
    source: &'a Source<'a>,
    options: Options<'a>,
    separator: char,
    first_legacy: Option<u64>,
}

impl<'a> Delimited<'a> {
    /// Unless the options give the separator, it is the first of the `candidates` that does well
    /// at setting apart the cells that `is_value` accepts.
    pub fn new(
        source: &'a Source,
        options: Options<'a>,
        candidates: &[char],
        is_value: fn(&str) -> bool,
    ) -> Result<Self> {
        let separator = match options.separator {
            Some(separator) => separator,
            None => separator::find(Lines::new(source, options)?, candidates, is_value)?,
        };
        Ok(Self { source, options, separator, first_legacy: None })
    }
}

impl Grid for Delimited<'_> {
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<()> {
        let mut lines = Lines::new(self.source, self.options)?;
        let mut splitter = Splitter::new(self.separator);
        while let Some(line) = lines.next()? {
            let starts_row = splitter.open_cell.is_none();
            if starts_row && separator::declared(line).is_some() {
                continue;
            }
            splitter.split(line);
            let row = &mut splitter.row;
            if starts_row {
                row.line = lines.number;
            }
            if splitter.stray_quote {
                return Err(Fault::UnclosedQuote.at(row.line));
            }
            limits::check("columns", row.len() as u64, limits::WIDTH as u64)
                .map_err(|fault| fault.at(row.line))?;

            if let Some(cell) = &splitter.open_cell {
                if cell.len() + row.bytes() > limits::ROW_BYTES {
                    break;
                }
            } else if row.is_blank() {
                row.after_blank = true;
            } else if visit(row).is_break() {
                break;
            } else {
                row.after_blank = false;
            }
        }
        self.first_legacy = lines.first_legacy;
        match splitter.open_cell {
            Some(_) => Err(Fault::UnclosedQuote.at(splitter.row.line)),
            None => Ok(()),
        }
    }

    /// Counts the lines that are long enough for the separators. Any fault is left for a walk to report.
    fn most_rows(&self, width: usize) -> Option<usize> {
        let mut lines = Lines::new(self.source, self.options).ok()?;
        let mut rows = 0;
        while let Some(line) = lines.next().ok()? {
            rows += usize::from(line.len() + 1 >= width && line.contains(char::is_alphanumeric));
        }
        Some(rows)
    }

    fn parting(&self) -> Parting {
        if self.separator == ' ' { Parting::Spaces } else { Parting::Separator(self.separator) }
    }

    fn assumption(&self) -> Option<Assumption> {
        self.first_legacy.map(|line| Assumption::Windows1252 { line })
    }
}
