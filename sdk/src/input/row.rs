//! Rows of text cells: the form in which delimited text and worksheets are both read.

use std::ops::Range;

use zeroize::Zeroizing;

#[derive(Clone, Default)]
pub struct Row {
    /// The line on which it starts.
    pub line: u64,
    /// Whether a blank line comes just before it.
    pub after_blank: bool,
    text: Zeroizing<String>,
    cells: Vec<Span>,
}

#[derive(Clone)]
struct Span {
    range: Range<u32>,
    typed: bool,
}

impl Row {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    /// Adds a cell, without the padding around it.
    #[inline]
    pub fn push(&mut self, cell: &str) {
        self.push_span(trim(cell), false);
    }

    pub fn push_untrimmed(&mut self, cell: &str) {
        self.push_span(cell, false);
    }

    /// Keeps only the first `width` cells.
    pub fn truncate(&mut self, width: usize) {
        if let Some(first_dropped) = self.cells.get(width) {
            self.text.truncate(first_dropped.range.start as usize);
            self.cells.truncate(width);
        }
    }

    /// Adds a cell that the file itself says is a number, so that its point is not in doubt.
    pub fn push_number(&mut self, number: impl ToString) {
        self.push_span(&number.to_string(), true);
    }

    /// Adds a cell of another row, as it is there.
    pub fn push_from(&mut self, other: &Self, column: usize) {
        self.push_span(other.get(column), other.is_typed(column));
    }

    #[inline]
    fn push_span(&mut self, cell: &str, typed: bool) {
        let start = self.text.len() as u32;
        self.text.push_str(cell);
        let end = self.text.len() as u32;
        self.cells.push(Span { range: start..end, typed });
    }

    /// The number of cells, empty ones included.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that is not empty.
    pub fn extent(&self) -> usize {
        let last = self.cells.iter().rposition(|span| !span.range.is_empty());
        last.map_or(0, |last| last + 1)
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    pub fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// The text of a cell, which is empty past the end of the row.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        match self.cells.get(column) {
            Some(Span { range, .. }) => &self.text[range.start as usize..range.end as usize],
            None => "",
        }
    }

    /// Whether the file itself says that the cell is a number.
    pub fn is_typed(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|span| span.typed)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.get(column))
    }

    /// The first cell that is not empty.
    pub fn lead(&self) -> &str {
        self.iter().find(|cell| !cell.is_empty()).unwrap_or("")
    }
}

/// Drops spaces, and the invisible padding that exports and joined files leave.
#[inline]
pub fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(is_padding),
    }
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
}
