//! CSV and its relatives: splits lines into cells.
//!
//! The `csv` crate would hide what matters here. It passes over the blank lines that part a table
//! from its footer, ignores a quote after `, `, and lets an unclosed one swallow the file.

use std::ops::ControlFlow;

use super::{
    Limits, Options, Purpose,
    error::{Fault, Result},
    lines::Lines,
    row::{Grid, Parting, Row, trim},
    separator,
    source::Source,
};

pub(super) struct Delimited<'a> {
    source: &'a Source<'a>,
    options: &'a Options,
    separator: char,
    first_legacy: Option<u64>,
}

impl<'a> Delimited<'a> {
    pub fn new(source: &'a Source, options: &'a Options, purpose: Purpose) -> Result<Self> {
        let separator = match options.separator {
            Some(separator) => separator,
            None => separator::find(Lines::new(source, options)?, purpose)?,
        };
        Ok(Self { source, options, separator, first_legacy: None })
    }
}

impl Grid for Delimited<'_> {
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> Result<ControlFlow<()>>) -> Result<()> {
        let mut lines = Lines::new(self.source, self.options)?;
        let mut splitter = Splitter::new(self.separator);
        while let Some(line) = lines.next()? {
            let continues = splitter.open.is_some();
            if !continues && declared_separator(line).is_some() {
                continue;
            }
            splitter.split(line);
            let row = &mut splitter.row;
            if !continues {
                row.line = lines.number;
            }
            if splitter.stray_quote {
                return Err(Fault::UnclosedQuote.at(row.line));
            }
            if row.len() > Limits::WIDTH {
                let limit = Limits::WIDTH as u64;
                return Err(Fault::TooLarge { what: "columns", limit }.at(row.line));
            }
            match &splitter.open {
                Some(cell) if cell.len() + row.bytes() > Limits::ROW_BYTES => break,
                Some(_) => {}
                None if row.is_blank() => row.after_blank = true,
                None if visit(row)?.is_break() => break,
                None => row.after_blank = false,
            }
        }
        self.first_legacy = lines.first_legacy;
        match splitter.open {
            Some(_) => Err(Fault::UnclosedQuote.at(splitter.row.line)),
            None => Ok(()),
        }
    }

    fn parting(&self) -> Parting {
        if self.separator == ' ' { Parting::Spaces } else { Parting::Separator(self.separator) }
    }

    fn note(&self) -> Option<String> {
        let line = self.first_legacy?;
        Some(format!("read as Windows-1252, since line {line} is not UTF-8 (see --encoding)"))
    }
}

pub(super) struct Splitter {
    separator: char,
    row: Row,
    /// A quoted cell that runs on into the next line.
    open: Option<String>,
    stray_quote: bool,
}

impl Splitter {
    pub fn new(separator: char) -> Self {
        Self { separator, row: Row::default(), open: None, stray_quote: false }
    }

    /// Starts a new row with the line, unless it continues a quoted cell.
    pub fn split(&mut self, line: &str) {
        let mut rest = match self.open.take() {
            Some(cell) => self.quoted(cell + "\n", line, true),
            None => {
                self.row.clear();
                Some(line)
            }
        };
        while let Some(text) = rest.filter(|_| self.row.len() <= Limits::WIDTH) {
            let padding =
                |c| (c == ' ' || c == '\t') && (self.separator == ' ' || c != self.separator);
            let text = text.trim_start_matches(padding);
            rest = match text.strip_prefix('"') {
                Some(text) => self.quoted(String::new(), text, false),
                None if text.is_empty() && self.separator == ' ' => None,
                None => {
                    let (cell, rest) = self.cut(text);
                    self.row.push(cell);
                    rest
                }
            };
        }
    }

    /// The row, once its last line has been split.
    pub fn finished(&self) -> Option<&Row> {
        self.open.is_none().then_some(&self.row)
    }

    /// Reads on from inside quotes, and returns what follows the cell.
    fn quoted<'t>(&mut self, mut cell: String, mut text: &'t str, spans: bool) -> Option<&'t str> {
        while let Some((inside, after)) = text.split_once('"') {
            cell.push_str(inside);
            if let Some(after) = after.strip_prefix('"') {
                cell.push('"');
                text = after;
                continue;
            }
            let (tail, rest) = self.cut(after);
            if spans && !trim(tail).is_empty() {
                // This quote opens a later cell, so the first was a stray that swallowed rows.
                self.stray_quote = true;
            }
            self.row.push(&(cell + tail));
            return rest;
        }
        self.open = Some(cell + text);
        None
    }

    /// The text before the next separator, and the text after it if there is one.
    fn cut<'t>(&self, text: &'t str) -> (&'t str, Option<&'t str>) {
        let parts =
            text.split_once(|c| c == self.separator || (self.separator == ' ' && c == '\t'));
        parts.map_or((text, None), |(cell, rest)| (cell, Some(rest)))
    }
}

/// The separator in Excel's `sep=;` line.
pub(super) fn declared_separator(line: &str) -> Option<char> {
    let mut rest = line.trim_matches('"').strip_prefix("sep=")?.chars();
    rest.next().filter(|c| !c.is_alphanumeric() && rest.all(|other| other == *c))
}
