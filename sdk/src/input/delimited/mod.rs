//! CSV and its relatives, as a grid.
//!
//! The `csv` crate would hide what matters here. It passes over the blank lines that part data
//! from a footer, ignores a quote after `, `, and lets an unclosed one swallow the file.

mod separator;
mod splitter;

use std::ops::ControlFlow;

use separator::Found;
pub use separator::{ONE_COLUMN, declared};
pub use splitter::{Quoting, Splitter};

use super::{
    error::{Fault, Result},
    grid::{Assumption, Grid, Parting},
    limits,
    lines::Lines,
    options::{Options, Quote},
    row::Row,
    source::Source,
};

pub struct Delimited<'a> {
    source: &'a Source<'a>,
    options: Options<'a>,
    separator: char,
    could_be_spaces: bool,
    is_value: fn(&str) -> bool,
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
        let Found { separator, could_be_spaces } = match options.separator {
            Some(separator) => separator.into(),
            None => separator::find(
                Lines::new(source, options)?,
                candidates,
                options.quote.mark(),
                is_value,
            )?,
        };
        Ok(Self { source, options, separator, could_be_spaces, is_value, first_legacy: None })
    }

    /// Which cells of the line would be values, if quotation marks were text.
    fn shape(&self, line: &str) -> Vec<bool> {
        let mut splitter = Splitter::with_quote(self.separator, None);
        splitter.split(line);
        splitter.row.iter().map(self.is_value).collect()
    }

    /// Whether the first and the last line of a row would each do as that row by itself.
    fn encloses_rows(&self, first: &[bool], last: &str, row: &Row) -> bool {
        let is_row = first.len() == row.len() && first.contains(&true);
        self.options.quote == Quote::Auto && is_row && first == self.shape(last)
    }
}

impl Grid for Delimited<'_> {
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<()> {
        let mut lines = Lines::new(self.source, self.options)?;
        let mut splitter = Splitter::with_quote(self.separator, self.options.quote.mark());
        let mut opening_shape = Vec::new();
        while let Some(line) = lines.next()? {
            let starts_row = splitter.open_cell.is_none();
            if starts_row && separator::declared(line).is_some() {
                continue;
            }
            splitter.split(line);
            let row = &mut splitter.row;
            match (starts_row, &splitter.open_cell) {
                (true, Some(_)) => opening_shape = self.shape(line),
                (false, None) if self.encloses_rows(&opening_shape, line, row) => {
                    return Err(Fault::QuotedRows.at(row.line));
                }
                _ => {}
            }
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

    fn preamble(&mut self, end: u64) -> Vec<(u64, String)> {
        let mut preamble = Vec::new();
        let from_the_top = Options { skip_rows: 0, ..self.options };
        let Ok(mut lines) = Lines::new(self.source, from_the_top) else { return preamble };
        for number in 1..end.min(limits::PREAMBLE_LINES) {
            if let Ok(Some(line)) = lines.next()
                && line.len() <= limits::PREAMBLE_LINE_BYTES
            {
                preamble.push((number, line.to_owned()));
            }
        }
        preamble
    }

    fn could_be_spaces(&self) -> bool {
        self.could_be_spaces
    }

    fn parting(&self) -> Parting {
        if self.separator == ' ' { Parting::Spaces } else { Parting::Separator(self.separator) }
    }

    fn assumption(&self) -> Option<Assumption> {
        self.first_legacy.map(|line| Assumption::Windows1252 { line })
    }
}
