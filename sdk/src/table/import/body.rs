//! Walks the rows below the header, telling data from remarks, footers and a second table.

use std::ops::ControlFlow;

use super::{
    Options, Purpose,
    cell::{Cell, CellReader, Kind},
    error::{Fault, Result},
    layout::{Layout, Role},
    row::{Grid, Parting, Row},
    summary::LineSet,
    wording::{
        has_digit, is_credit, is_prose, is_remark, is_rule, is_total, names_labels, pattern,
        starts_with_digit,
    },
};

/// The lines that were not plain data.
#[derive(Default)]
pub(super) struct Remainder {
    skipped: LineSet,
    /// Data with cells to the right of the table.
    margins: LineSet,
    /// Data whose label is unlike the others.
    odd: LineSet,
    second_table: Option<u64>,
}

#[derive(PartialEq)]
enum Line {
    Data,
    Aside,
    /// An aside, unless numbers follow it: then it heads a second table.
    Heading,
}

impl Remainder {
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let about = |lines: &LineSet, say: fn(String) -> String| lines.describe().map(say);
        let second =
            |line| format!("left out a second table from line {line} on (see --skip-rows)");
        let notes = [
            about(&self.skipped, |lines| format!("skipped {lines}, as text rather than data")),
            about(&self.margins, |lines| format!("skipped cells right of the table on {lines}")),
            about(&self.odd, |lines| {
                format!("kept {lines} as data: check for a total or a footer")
            }),
            self.second_table.map(second),
        ];
        notes.into_iter().flatten()
    }
}

impl Layout {
    /// Visits each row of data with its cells, of which those outside the table, the label and
    /// ignored columns read as empty. There may be fewer cells than columns.
    pub fn walk(
        &self,
        grid: &mut dyn Grid,
        options: &Options,
        mut visit: impl FnMut(&Row, &[Cell]) -> Result<()>,
    ) -> Result<Remainder> {
        let reader = CellReader::new(&options.na);
        let mut remainder = Remainder::default();
        let mut cells = Vec::new();
        let (mut rows, mut left_out, mut after_aside, mut heading) = (0, 0, false, None);

        grid.walk(&mut |row| {
            if row.line < self.start {
                return Ok(ControlFlow::Continue(()));
            }
            if let Some(line) = remainder.second_table {
                // A few lines of settings above the real table look like a first table.
                left_out += 1;
                let dwarfs = left_out > 3 * rows + 3 && options.skip_rows.is_none();
                return if dwarfs {
                    Err(Fault::AmbiguousTable(line - 1).at(line))
                } else {
                    Ok(ControlFlow::Continue(()))
                };
            }
            cells.clear();
            cells.extend(self.columns.iter().zip(0..row.len()).map(|(column, index)| {
                match column.role {
                    Role::Label | Role::Ignored => Cell::Empty,
                    Role::Text | Role::Values => reader.read(row, index),
                }
            }));
            let line = self.classify(row, &cells, rows > 0 && (row.after_blank || after_aside));
            if let Some(heading) = heading
                && (line == Line::Data || has_number(&cells))
            {
                if self.purpose == Purpose::Weights {
                    return Err(Fault::SecondHeader.at(heading));
                }
                remainder.second_table = Some(heading);
            } else if line == Line::Data {
                (rows, after_aside) = (rows + 1, false);
                self.check_width(row, &reader, &mut remainder)?;
                if self.has_odd_label(row) {
                    remainder.odd.insert(row.line);
                }
                visit(row, &cells)?;
            } else {
                after_aside = true;
                remainder.skipped.insert(row.line);
                heading = heading.or((line == Line::Heading).then_some(row.line));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(remainder)
    }

    pub fn label_of<'r>(&self, row: &'r Row) -> &'r str {
        self.label.map_or("", |label| row.get(label))
    }

    /// `apart` says whether a blank line or an aside parts the row from the data above it.
    fn classify(&self, row: &Row, cells: &[Cell], apart: bool) -> Line {
        if let Some(header) = &self.header {
            let label = self.label_of(row);
            let same_corner = self.label.is_some_and(|column| header.get(column) == label);
            if apart && same_corner && (!label.is_empty() || row.extent() >= header.extent()) {
                return Line::Heading;
            }
            // Files joined end to end repeat their header.
            if row.iter().eq(header.iter()) && row.line != self.start {
                return if apart { Line::Heading } else { Line::Aside };
            }
        }
        let look = Look { layout: self, row, apart };
        if has_number(cells) {
            return look.with_numbers();
        }
        let values = || cells.iter().zip(&self.columns).filter(|(_, c)| c.role == Role::Values);
        let count = |kind| values().filter(|(cell, _)| cell.kind() == kind).count();
        match (count(Kind::Word), count(Kind::Missing)) {
            _ if is_rule(row.iter()) => Line::Aside,
            _ if look.is_familiar() => Line::Data,
            (0, 0) => look.with_label_only(),
            (0, _) if self.label.is_some() && self.label_of(row).is_empty() => Line::Aside,
            (0, _) => Line::Data,
            (words, _) => look.with_words(words),
        }
    }

    /// Refuses a row whose cells may have slipped into the wrong columns.
    fn check_width(&self, row: &Row, reader: &CellReader, remainder: &mut Remainder) -> Result<()> {
        let (found, expected) = (row.extent(), self.columns.len());
        let slipped = match self.parting {
            Parting::Position => false,
            Parting::Spaces => found != expected,
            Parting::Separator(_) if found <= expected => false,
            // Words under an unnamed column are a note in the margin, if a number precedes them.
            Parting::Separator(_) => {
                self.header.as_ref().is_none_or(|header| found > header.len())
                    || self.columns.last().is_none_or(|last| last.role != Role::Values)
                    || (expected..found)
                        .any(|column| reader.read(row, column).kind() == Kind::Number)
            }
        };
        if slipped {
            return Err(Fault::Ragged { found, expected }.at(row.line));
        }
        if found > expected {
            remainder.margins.insert(row.line);
        }
        Ok(())
    }

    fn has_odd_label(&self, row: &Row) -> bool {
        let label = self.label_of(row);
        let undated = self.pattern.is_some() && !has_digit(label);
        self.label.is_some() && (undated || label.is_empty() || is_total(label))
    }
}

fn has_number(cells: &[Cell]) -> bool {
    cells.iter().any(|cell| cell.kind() == Kind::Number)
}

/// A row as a person would size it up, against the table around it.
struct Look<'a> {
    layout: &'a Layout,
    row: &'a Row,
    apart: bool,
}

impl Look<'_> {
    fn with_numbers(&self) -> Line {
        let lead = self.row.lead();
        let spaced = self.layout.parting == Parting::Spaces;
        let commented = lead.starts_with("# ") || (lead == "#" && spaced);
        let footer = || {
            let undated = self.layout.pattern.is_some() && !self.is_familiar();
            undated && (is_remark(lead) || (self.apart && self.is_foreign() && !self.is_full()))
        };
        if commented || is_credit(lead) || footer() { Line::Aside } else { Line::Data }
    }

    /// Words where numbers belong. As data, they are an error that names the line.
    fn with_words(&self, words: usize) -> Line {
        let (label, lead) = (self.layout.label_of(self.row), self.row.lead());
        if lead.starts_with('#') || is_credit(lead) {
            return Line::Aside;
        }
        // One word beside a label is a mistyped number, blank line or not.
        let heads = words > 1 || self.is_foreign() || label.is_empty() || names_labels(label);
        let numbered = starts_with_digit(label) && !self.is_full();
        let footnote = self.apart
            && self.layout.purpose == Purpose::Table
            && (numbered || self.row.iter().any(is_prose));
        let text = self.is_text() || footnote;
        if self.apart && heads && (self.is_full() || !text) {
            Line::Heading
        } else if text || self.is_foreign() {
            Line::Aside
        } else {
            Line::Data
        }
    }

    /// As data, it is a row in which every cell is missing.
    fn with_label_only(&self) -> Line {
        let Layout { pattern, purpose, .. } = self.layout;
        let titles = self.apart && !self.is_full() && *purpose == Purpose::Table;
        let unlike = pattern.is_some() || self.layout.label_of(self.row).is_empty();
        if unlike || titles || self.is_text() { Line::Aside } else { Line::Data }
    }

    fn is_text(&self) -> bool {
        let lead = self.row.lead();
        is_remark(lead) || (is_prose(lead) && (self.layout.terse || self.apart || !self.is_full()))
    }

    fn is_full(&self) -> bool {
        self.row.len() >= self.layout.columns.len()
    }

    /// Whether its label is a date like the others.
    fn is_familiar(&self) -> bool {
        let label = self.layout.label_of(self.row);
        self.layout.pattern.as_ref().is_some_and(|usual| *usual == pattern(label))
    }

    /// Whether the others are dates, and its label cannot be one.
    fn is_foreign(&self) -> bool {
        self.layout.pattern.is_some() && !has_digit(self.layout.label_of(self.row))
    }
}
