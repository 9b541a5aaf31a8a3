//! Delimited text, with rows that are held to the list's width.

use crate::{
    input::{self, Quoting, Row, Splitter, limits, trim},
    records::import::{
        error::{Fault, Result},
        intake::Intake,
        summary::{Form, Remark},
    },
};

/// How a line is cut.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: char,
    pub quoting: Quoting,
}

impl Dialect {
    /// Only CSV proper is trusted to have line ends in its cells, until a list shows that it has.
    pub fn of(separator: char) -> Self {
        let quoting = match separator {
            ',' | ';' => Quoting::WholeCells,
            _ => Quoting::WithinLines,
        };
        Self { separator, quoting }
    }

    pub fn splitter(self) -> Splitter {
        let mut splitter = Splitter::new(self.separator);
        splitter.quoting = self.quoting;
        splitter
    }

    /// The cells of one line by itself.
    pub fn split(self, line: &str) -> Row {
        let mut splitter = Self { quoting: Quoting::WithinLines, ..self }.splitter();
        splitter.split(line);
        splitter.row
    }
}

pub struct Cells {
    dialect: Dialect,
    splitter: Splitter,
    width: usize,
    /// Whether the last column takes the rest of a line with too many cells. Otherwise such a line
    /// is refused, since the extra separator could lie in the key.
    keeps_rest: bool,
}

impl Cells {
    pub fn new(dialect: Dialect, width: usize, keeps_rest: bool) -> Self {
        Self { dialect, splitter: dialect.splitter(), width, keeps_rest }
    }

    pub fn is_within_quotes(&self) -> bool {
        self.splitter.open_cell.is_some()
    }

    /// Whether a line looks like the list's rows.
    pub fn fits(&self, line: &str) -> bool {
        let row = self.dialect.split(line);
        row.len() >= self.width && (self.keeps_rest || row.extent() <= self.width)
    }

    pub fn read(&mut self, line: &str, number: u64, intake: &mut Intake) -> Result<()> {
        let starts_row = !self.is_within_quotes();
        self.splitter.split(line);
        if starts_row {
            self.splitter.row.line = number;
        }
        let Splitter { row, open_cell, stray_quote, .. } = &mut self.splitter;
        let open_bytes = open_cell.as_ref().map_or(0, String::len);
        if *stray_quote || open_bytes + row.bytes() > limits::ROW_BYTES {
            return Err(input::Fault::UnclosedQuote.at(row.line).into());
        }
        limits::check("columns", row.len() as u64, limits::WIDTH as u64)
            .map_err(|fault| fault.at(row.line))?;
        if open_cell.is_some() || row.is_blank() {
            return Ok(());
        }

        if !starts_row {
            intake.tally.count(Remark::SpansLines, row.line);
        }
        if row.len() < self.width {
            intake.tally.count(Remark::Short, row.line);
        } else if row.extent() > self.width {
            let separator = self.dialect.separator;
            let rest = after_cells(line, self.width - 1, separator);
            let Some(rest) = rest.filter(|_| self.keeps_rest && starts_row) else {
                let fault = Fault::Ragged { found: row.extent(), expected: self.width, separator };
                return Err(fault.at(row.line));
            };
            row.truncate(self.width - 1);
            row.push(rest);
            intake.tally.count(Remark::Long, row.line);
        }
        row.truncate(self.width);
        intake.add(row)
    }

    pub fn finish(self) -> Result<Form> {
        if self.is_within_quotes() {
            return Err(input::Fault::UnclosedQuote.at(self.splitter.row.line).into());
        }
        Ok(Form::Delimited(self.dialect.separator))
    }
}

/// The line as it is typed after its first `count` cells, unless one of those is quoted.
fn after_cells(mut line: &str, count: usize, separator: char) -> Option<&str> {
    for _ in 0..count {
        let (cell, rest) = match separator {
            ' ' => trim(line).split_once([' ', '\t']),
            _ => line.split_once(separator),
        }?;
        if trim(cell).starts_with('"') {
            return None;
        }
        line = rest;
    }
    Some(line)
}
