//! Walks the rows below the header, telling data from remarks, footers and a second table.

use std::ops::ControlFlow;

use super::{
    Options, Purpose,
    cell::{Cell, CellReader, Kind},
    error::{Fault, Result},
    layout::{Layout, Role},
    row::{Grid, Parting, Row},
    summary::LineSet,
    wording::{is_credit, is_prose, is_remark, is_rule, is_total, names_labels, pattern},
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
            about(&self.skipped, |lines| format!("skipped {lines}: text that is not data")),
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
            match self.classify(row, &cells, rows > 0 && (row.after_blank || after_aside)) {
                Line::Data if heading.is_some() => remainder.second_table = heading,
                Line::Data => {
                    (rows, after_aside) = (rows + 1, false);
                    self.check_width(row, &reader, &mut remainder)?;
                    if self.has_odd_label(row) {
                        remainder.odd.insert(row.line);
                    }
                    visit(row, &cells)?;
                }
                line => {
                    after_aside = true;
                    remainder.skipped.insert(row.line);
                    if matches!(line, Line::Heading) {
                        heading = Some(row.line);
                    }
                }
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
        let (label, lead) = (self.label_of(row), row.lead());
        if let Some(header) = &self.header {
            let same_corner = self.label.is_some_and(|column| header.get(column) == label);
            if apart && same_corner && (!label.is_empty() || row.extent() >= header.extent()) {
                return Line::Heading;
            }
            // Files joined end to end repeat their header.
            if row.iter().eq(header.iter()) && row.line != self.start {
                return if apart { Line::Heading } else { Line::Aside };
            }
        }
        if cells.iter().any(|cell| matches!(cell, Cell::Number(_))) {
            let commented =
                lead.starts_with("# ") || (lead == "#" && self.parting == Parting::Spaces);
            return if is_credit(lead) || commented { Line::Aside } else { Line::Data };
        }

        if is_rule(row.iter()) {
            return Line::Aside;
        }

        let values = || cells.iter().zip(&self.columns).filter(|(_, c)| c.role == Role::Values);
        let count = |kind| values().filter(|(cell, _)| cell.kind() == kind).count();
        let (words, marks) = (count(Kind::Word), count(Kind::Missing));
        let familiar = self.pattern.as_ref().map(|usual| *usual == pattern(label));
        let foreign = familiar.is_some() && !label.contains(|c: char| c.is_ascii_digit());
        let full = row.len() >= self.columns.len();

        if familiar == Some(true) || (marks > 0 && words == 0 && !label.is_empty()) {
            Line::Data
        } else if lead.starts_with('#') || is_credit(lead) {
            Line::Aside
        } else if words > 0 {
            // One word beside a label is a mistyped number, blank line or not.
            let heads = words > 1 || foreign || label.is_empty() || names_labels(label);
            let remark = is_remark(lead) || (is_prose(lead) && (apart || !full));
            match (apart && heads && (full || !remark), remark || foreign) {
                (true, _) => Line::Heading,
                (false, true) => Line::Aside,
                (false, false) => Line::Data,
            }
        } else if self.label.is_none() {
            if marks > 0 { Line::Data } else { Line::Aside }
        } else {
            let set_off = apart && self.purpose == Purpose::Table && (!full || is_prose(lead));
            let text = is_remark(lead) || (is_prose(lead) && !full);
            if label.is_empty() || familiar.is_some() || set_off || text {
                Line::Aside
            } else {
                Line::Data
            }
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
        let undated = self.pattern.is_some() && !label.contains(|c: char| c.is_ascii_digit());
        self.label.is_some() && (undated || label.is_empty() || is_total(label))
    }
}
