//! Splits lines into cells, minding quotes.
//!
//! A cell is quoted if a quotation mark is the first thing in it, after any padding. It then runs
//! to the next mark that is not doubled, across separators and line ends, and takes in whatever
//! stands between that mark and the next separator.

use crate::input::{
    limits,
    row::{Row, trim},
};

/// When a quotation mark at the start of a cell opens it, and is no part of its text.
#[derive(Clone, Copy)]
pub enum Quoting {
    Always,
    /// Unless text follows the closing mark, as in `"Heroes" (live)`.
    WholeCells,
    /// Only if the closing mark is on the same line, and no text follows it.
    WithinLines,
}

pub struct Splitter {
    separator: char,
    quote: Option<char>,
    pub quoting: Quoting,
    pub row: Row,
    /// A quoted cell that runs on into the next line.
    pub open_cell: Option<String>,
    /// Whether a quotation mark has swallowed rows.
    pub stray_quote: bool,
}

impl Splitter {
    pub fn new(separator: char) -> Self {
        Self::with_quote(separator, Some('"'))
    }

    pub fn with_quote(separator: char, quote: Option<char>) -> Self {
        Self {
            separator,
            quote,
            quoting: Quoting::Always,
            row: Row::default(),
            open_cell: None,
            stray_quote: false,
        }
    }

    /// Starts a new row with the line, unless it continues a quoted cell.
    pub fn split(&mut self, line: &str) {
        let mut rest = match self.open_cell.take() {
            Some(cell) => self.read_quoted(cell + "\n", line, true),
            None if self.is_plain(line) => return self.split_plain(line),
            None => {
                self.row.clear();
                Some(line)
            }
        };
        while let Some(text) = rest
            && self.row.len() <= limits::WIDTH
        {
            rest = self.read_cell(text);
        }
    }

    /// The row, once its last line has been split.
    pub fn finished(&self) -> Option<&Row> {
        self.open_cell.is_none().then_some(&self.row)
    }

    /// Whether one byte ends a cell wherever it stands in the line.
    fn is_plain(&self, line: &str) -> bool {
        let is_one_byte = self.separator.is_ascii() && self.separator != ' ';
        let is_absent = |quote: char| {
            quote.is_ascii() && memchr::memchr(quote as u8, line.as_bytes()).is_none()
        };
        is_one_byte && self.quote.is_none_or(is_absent)
    }

    fn split_plain(&mut self, line: &str) {
        self.row.clear();
        let mut start = 0;
        for end in memchr::memchr_iter(self.separator as u8, line.as_bytes()).take(limits::WIDTH) {
            self.row.push(&line[start..end]);
            start = end + 1;
        }
        self.row.push(&line[start..]);
    }

    /// Reads the cell at the start of the text, and returns what follows it.
    fn read_cell<'t>(&mut self, text: &'t str) -> Option<&'t str> {
        let text = text.trim_start_matches(|c| self.is_padding(c));
        if let Some(inside) = self.after_quote(text)
            && self.is_quoted(inside)
        {
            return self.read_quoted(String::new(), inside, false);
        }
        if text.is_empty() && self.separator == ' ' {
            return None;
        }
        let (cell, rest) = self.cut(text);
        self.row.push(cell);
        rest
    }

    /// Whether the quotation mark before `inside` opens a cell.
    fn is_quoted(&self, mut inside: &str) -> bool {
        if matches!(self.quoting, Quoting::Always) {
            return true;
        }
        while let Some((_, after)) = self.split_at_quote(inside) {
            match self.after_quote(after) {
                Some(after_pair) => inside = after_pair,
                None => return trim(self.cut(after).0).is_empty(),
            }
        }
        matches!(self.quoting, Quoting::WholeCells)
    }

    /// Reads on from inside quotes, and returns what follows the cell.
    fn read_quoted<'t>(
        &mut self,
        mut cell: String,
        mut text: &'t str,
        spans_lines: bool,
    ) -> Option<&'t str> {
        while let Some((inside, after)) = self.split_at_quote(text) {
            cell.push_str(inside);
            if let Some(after) = self.after_quote(after) {
                cell.extend(self.quote);
                text = after;
                continue;
            }
            let (tail, rest) = self.cut(after);
            if spans_lines && !trim(tail).is_empty() {
                // This quote opens a later cell, so the first was a stray that swallowed rows.
                self.stray_quote = true;
            }
            self.row.push(&(cell + tail));
            return rest;
        }
        self.open_cell = Some(cell + text);
        None
    }

    /// What follows the quotation mark with which the text starts, if it does.
    fn after_quote<'t>(&self, text: &'t str) -> Option<&'t str> {
        text.strip_prefix(self.quote?)
    }

    fn split_at_quote<'t>(&self, text: &'t str) -> Option<(&'t str, &'t str)> {
        text.split_once(self.quote?)
    }

    /// The text before the next separator, and the text after it if there is one.
    fn cut<'t>(&self, text: &'t str) -> (&'t str, Option<&'t str>) {
        match text.split_once(|c| self.is_separator(c)) {
            Some((cell, rest)) => (cell, Some(rest)),
            None => (text, None),
        }
    }

    fn is_separator(&self, c: char) -> bool {
        c == self.separator || (self.separator == ' ' && c == '\t')
    }

    fn is_padding(&self, c: char) -> bool {
        (c == ' ' || c == '\t') && (self.separator == ' ' || c != self.separator)
    }
}
