//! Tells a row of data from a remark, a footer or the heading of a second table.

use crate::{
    input::{Parting, Row},
    table::import::{
        layout::{Layout, Role},
        numbers::{Cell, Kind},
        purpose::Purpose,
        wording::{
            has_digit, is_credit, is_prose, is_remark, is_rule, names_labels, pattern,
            starts_with_digit,
        },
    },
};

#[derive(PartialEq)]
pub enum Verdict {
    Data,
    Aside,
    /// An aside, unless numbers follow it: then it heads a second table.
    Heading,
}

/// Compares the row with the header, and then goes by what stands where numbers belong.
///
/// `apart` says whether a blank line or an aside parts the row from the data above it.
pub fn judge(layout: &Layout, row: &Row, cells: &[Cell], apart: bool) -> Verdict {
    let label = layout.label_of(row);
    if let Some(header) = &layout.header {
        let same_corner = layout.label.is_some_and(|column| header.get(column) == label);
        if apart && same_corner && (!label.is_empty() || row.extent() >= header.extent()) {
            return Verdict::Heading;
        }
        // Files joined end to end repeat their header.
        if row.iter().eq(header.iter()) && row.line != layout.start {
            return if apart { Verdict::Heading } else { Verdict::Aside };
        }
    }
    let look = Look { layout, row, apart };
    if has_number(cells) {
        return look.with_numbers();
    }
    if is_rule(row.iter()) {
        return Verdict::Aside;
    }
    if look.is_familiar() {
        return Verdict::Data;
    }
    let words = count_among_values(layout, cells, Kind::Word);
    if words > 0 {
        look.with_words(words)
    } else if count_among_values(layout, cells, Kind::Missing) == 0 {
        look.with_label_only()
    } else if layout.label.is_some() && label.is_empty() {
        Verdict::Aside
    } else {
        Verdict::Data
    }
}

pub fn has_number(cells: &[Cell]) -> bool {
    cells.iter().any(|cell| cell.kind() == Kind::Number)
}

fn count_among_values(layout: &Layout, cells: &[Cell], kind: Kind) -> usize {
    let cells = cells.iter().zip(&layout.columns);
    cells.filter(|(cell, column)| column.role == Role::Values && cell.kind() == kind).count()
}

/// A row as a person would size it up, against the table around it.
struct Look<'a> {
    layout: &'a Layout,
    row: &'a Row,
    apart: bool,
}

impl Look<'_> {
    fn with_numbers(&self) -> Verdict {
        let lead = self.row.lead();
        let spaced = self.layout.parting == Parting::Spaces;
        let commented = lead.starts_with("# ") || (lead == "#" && spaced);
        if commented || is_credit(lead) || self.is_footer() {
            Verdict::Aside
        } else {
            Verdict::Data
        }
    }

    /// Whether it is small print under dated rows, although it holds a number.
    fn is_footer(&self) -> bool {
        if self.layout.pattern.is_none() || self.is_familiar() {
            return false;
        }
        is_remark(self.row.lead()) || (self.apart && self.is_foreign() && !self.is_full())
    }

    /// Words where numbers belong. As data, they are an error that names the line.
    fn with_words(&self, words: usize) -> Verdict {
        let label = self.layout.label_of(self.row);
        let lead = self.row.lead();
        if lead.starts_with('#') || is_credit(lead) {
            return Verdict::Aside;
        }
        // One word beside a label is a mistyped number, blank line or not.
        let heads = words > 1 || self.is_foreign() || label.is_empty() || names_labels(label);
        let numbered = starts_with_digit(label) && !self.is_full();
        let footnote = self.apart
            && self.layout.purpose == Purpose::Table
            && (numbered || self.row.iter().any(is_prose));
        let text = self.is_text() || footnote;
        if self.apart && heads && (self.is_full() || !text) {
            Verdict::Heading
        } else if text || self.is_foreign() {
            Verdict::Aside
        } else {
            Verdict::Data
        }
    }

    /// As data, it is a row in which every cell is missing.
    fn with_label_only(&self) -> Verdict {
        let Layout { pattern, purpose, .. } = self.layout;
        let titles = self.apart && !self.is_full() && *purpose == Purpose::Table;
        let unlike = pattern.is_some() || self.layout.label_of(self.row).is_empty();
        if unlike || titles || self.is_text() { Verdict::Aside } else { Verdict::Data }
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
