//! Tells a row of data from a remark, a footer or the heading of a second table.

use std::collections::HashSet;

use crate::{
    input::{Parting, Row},
    table::import::{
        layout::{Layout, Role},
        numbers::{Cell, Kind, is_number},
        purpose::Purpose,
        wording::{
            has_digit, is_credit, is_prose, is_remark, is_rule, names_labels, pattern,
            starts_with_digit,
        },
    },
    text::fold,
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
        // `date,x,y` after a blank line, below a table under `date,a,b`.
        if apart && same_corner && (!label.is_empty() || row.extent() >= header.extent()) {
            return Verdict::Heading;
        }
        // Files joined end to end repeat their header.
        if row.iter().eq(header.iter()) && row.line != layout.start {
            return if apart { Verdict::Heading } else { Verdict::Aside };
        }
        // `DATE,A,B` goes on with the table under `date,a,b`, and `date,x,y` starts another.
        if row.line != layout.start && is_another_header(layout, header, row, cells) {
            let goes_on = !apart && has_same_names(layout, header, row);
            return if goes_on { Verdict::Aside } else { Verdict::Heading };
        }
    }
    let look = Look { layout, row, apart };
    if has_number(cells) {
        return look.with_numbers();
    }
    // `|---|---|`, or a line of `=====`.
    if is_rule(row.iter()) {
        return Verdict::Aside;
    }
    // `2024-01-03,oops` among dates is a row, so that the word is an error and is not skipped.
    if look.is_familiar() {
        return Verdict::Data;
    }
    let words = count_among_values(layout, cells, Kind::Word);
    if words > 0 {
        look.with_words(words)
    } else if count_among_values(layout, cells, Kind::Missing) == 0 {
        look.with_label_only()
    } else if layout.label.is_some() && label.is_empty() {
        // `,-,-` underlines the columns, while `Cy,NA,NA` is a row with nothing known.
        Verdict::Aside
    } else {
        Verdict::Data
    }
}

/// Whether the row heads an export that was joined on, although it differs from the `header`.
fn is_another_header(layout: &Layout, header: &Row, row: &Row, cells: &[Cell]) -> bool {
    let label = layout.label_of(row);
    let same_corner = layout.label.is_some_and(|column| header.get(column) == label);
    let values = || (0..layout.columns.len()).filter(|&at| layout.columns[at].role == Role::Values);
    if has_number(cells) {
        // Names such as years: `farm,2025,2026` below the rows of `farm,2023,2024`.
        let is_whole = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit());
        let are_whole = || values().all(|at| is_whole(header.get(at)) && is_whole(row.get(at)));
        return same_corner && !label.is_empty() && are_whole();
    }
    let is_word = |&at: &usize| cells.get(at).map(Cell::kind) == Some(Kind::Word);
    let words: Vec<_> = values().filter(is_word).map(|at| row.get(at)).collect();
    if words.is_empty() || is_remark(row.lead()) {
        return false;
    }
    // `date,x,y` directly below the rows of `date,a,b`.
    if same_corner && !label.is_empty() {
        return true;
    }
    // With no corner to go by, only a line of distinct names will do.
    let are_distinct = words.iter().collect::<HashSet<_>>().len() == words.len();
    let is_terse = !row.iter().any(is_prose);
    let fills_the_table = words.len() == values().count();
    if same_corner {
        // `,x,y` below `,a,b`, as data frames write them, even with another number of columns.
        let fills_the_line = layout.parting != Parting::Position && words.len() + 1 == row.len();
        return are_distinct && is_terse && (fills_the_table || fills_the_line);
    }
    // `day,x` or `when,x,y` among dated rows. `Total,n/a,n/a` repeats its words, and is none.
    let is_undated = layout.pattern.is_some() && !has_digit(label);
    let are_names = words.len() > 1 && fills_the_table && is_terse;
    are_distinct && is_undated && (names_labels(label) || are_names)
}

/// Whether two headers differ only in case, in spacing, or over the labels.
fn has_same_names(layout: &Layout, header: &Row, row: &Row) -> bool {
    let mut named = (0..header.len().max(row.len())).filter(|&at| Some(at) != layout.label);
    named.all(|at| fold(header.get(at)) == fold(row.get(at)))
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
        // `# made in 2024`, which spaces cut into `#` and more cells.
        let commented = lead.starts_with("# ") || (lead == "#" && spaced);
        // `Source: census,2020`, or `Rows,2` below dated rows.
        let is_small_print = commented || is_credit(lead) || self.is_footer();
        if is_small_print && !self.is_word_with_vector() { Verdict::Aside } else { Verdict::Data }
    }

    /// Whether it is one word and a number for each column. In a vocabulary, `#` and `©` are words.
    fn is_word_with_vector(&self) -> bool {
        let Layout { label, pattern, columns, .. } = self.layout;
        *label == Some(0)
            && pattern.is_none()
            && (self.layout.parting == Parting::Spaces || self.row.get(0) == "©")
            && columns.len() > 2
            && self.row.extent() == columns.len()
            && self.row.iter().skip(1).all(is_number)
    }

    /// Whether it is small print under dated rows, although it holds a number.
    fn is_footer(&self) -> bool {
        if self.layout.pattern.is_none() || self.is_familiar() {
            return false;
        }
        // `* revised,2024`, or after a blank line `Rows,2` where the table is wider than that.
        is_remark(self.row.lead()) || (self.apart && self.is_foreign() && !self.is_full())
    }

    /// Words where numbers belong. As data, they are an error that names the line.
    fn with_words(&self, words: usize) -> Verdict {
        let label = self.layout.label_of(self.row);
        let lead = self.row.lead();
        // `# checked,by Al` or `Source: office,page two`.
        if lead.starts_with('#') || is_credit(lead) {
            return Verdict::Aside;
        }
        // One word beside a label is a mistyped number, blank line or not.
        let heads = words > 1 || self.is_foreign() || label.is_empty() || names_labels(label);
        // `1) provisional,see above` after a blank line.
        let numbered = starts_with_digit(label) && !self.is_full();
        let footnote = self.apart
            && self.layout.purpose == Purpose::Table
            && (numbered || self.row.iter().any(is_prose));
        let text = self.is_text() || footnote;
        // After a blank line, `farm,area` heads a table and `Made for you, by Acme` is a footer.
        // Directly below `Al,1`, `Bo,oops` is data.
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
        // `By decade` after a blank line. In a file of weights, it is a series that lacks one.
        let titles = self.apart && !self.is_full() && *purpose == Purpose::Table;
        // `End` among dates. Among names, `Di` could be one.
        let unlike = pattern.is_some() || self.layout.label_of(self.row).is_empty();
        if unlike || titles || self.is_text() { Verdict::Aside } else { Verdict::Data }
    }

    /// Whether it is like `* revised` or `End of report`. Where labels are phrases too, as in `Bank
    /// of England,,`, a phrase must also be set apart or short of cells.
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
