//! Walks the rows below the header, handing on the data and keeping account of the rest.
//!
//! Each row gets a verdict. Asides are skipped. A heading is skipped too, but once numbers follow
//! one, the table has ended, and all that remains is later tables, which are only counted.

use super::{
    reading,
    realign::Realigner,
    verdict::{Verdict, has_number, judge},
};
use crate::{
    input::{Grid, Parting, Row, listing::LineSet},
    table::import::{
        error::{Fault, Result},
        layout::{Layout, Role, heads_holdings},
        note::Note,
        numbers::{Cell, CellReader, Kind},
        options::{Options, Setting},
        purpose::Purpose,
        wording::{has_digit, is_total},
    },
};

/// The lines that were not plain data.
#[derive(Default)]
pub struct Remainder {
    skipped: LineSet,
    /// Data with cells to the right of the table.
    margins: LineSet,
    /// Data whose label is unlike the others.
    odd: LineSet,
    /// Headers that have the columns in another order.
    reordered: LineSet,
    second_table: Option<u64>,
    /// How many tables follow the first.
    later_tables: u64,
    /// How many lines are in `skipped`.
    pub asides: u64,
}

impl Remainder {
    pub fn notes(&self) -> Vec<Note> {
        let mut notes = Vec::new();
        if let Some(lines) = self.skipped.describe() {
            notes.push(Note::new(format!("skipped {lines}, as text rather than data")));
        }
        if let Some(lines) = self.reordered.describe() {
            notes.push(Note::new(format!(
                "matched columns by name, since their order changes on {lines}"
            )));
        }
        if let Some(lines) = self.margins.describe() {
            notes.push(Note::new(format!("skipped cells right of the table on {lines}")));
        }
        if let Some(lines) = self.odd.describe() {
            notes.push(Note::new(format!("kept {lines} as data: check for a total or a footer")));
        }
        if let Some(line) = self.second_table {
            let mut text = format!("left out a second table from line {line} on");
            if self.later_tables > 1 {
                text += &format!(", and more: the file holds {} tables", self.later_tables + 1);
            }
            let note = Note::new(text);
            notes.push(note.see(Setting::SkipRows(None)));
        }
        notes
    }
}

/// Visits each row of data with its cells, of which those outside the table, the label and ignored
/// columns read as empty. There may be fewer cells than columns.
pub fn walk(
    grid: &mut dyn Grid,
    layout: &Layout,
    options: &Options,
    mut visit: impl FnMut(&Row, &[Cell]) -> Result<()> + Send,
) -> Result<Remainder> {
    let reader = CellReader::new(options);
    let mut walk = Walk::new(layout, options, &reader);
    let mut realigner = Realigner::new(layout);
    reading::for_each_row(grid, layout, &reader, &mut realigner, |row, cells| {
        if walk.admits(row, cells)? { visit(row, cells) } else { Ok(()) }
    })?;
    Ok(Remainder { reordered: realigner.lines, ..walk.remainder })
}

struct Walk<'a> {
    layout: &'a Layout,
    options: &'a Options,
    reader: &'a CellReader<'a>,
    remainder: Remainder,
    data_rows: u64,
    /// The line on which the latest of the later tables starts, and its rows so far.
    later_start: u64,
    later_rows: u64,
    after_aside: bool,
    /// The line of the first heading that no numbers have followed yet.
    heading: Option<u64>,
}

impl<'a> Walk<'a> {
    fn new(layout: &'a Layout, options: &'a Options, reader: &'a CellReader) -> Self {
        Self {
            layout,
            options,
            reader,
            remainder: Remainder::default(),
            data_rows: 0,
            later_start: 0,
            later_rows: 0,
            after_aside: false,
            heading: None,
        }
    }

    /// Takes the next row, and says whether it is data.
    fn admits(&mut self, row: &Row, cells: &[Cell]) -> Result<bool> {
        if self.layout.end.is_some_and(|end| row.line >= end) {
            self.check_left_out(row, cells)?;
            return Ok(false);
        }
        let apart = self.data_rows > 0 && (row.after_blank || self.after_aside);
        let verdict = judge(self.layout, row, cells, apart);

        let is_row = verdict == Verdict::Data || has_number(cells);
        if let Some(heading) = self.heading.filter(|_| is_row) {
            self.start_later_table(heading)?;
            return Ok(false);
        }
        if verdict == Verdict::Heading {
            self.heading.get_or_insert(row.line);
        }
        if self.remainder.second_table.is_some() {
            self.after_aside = !is_row;
            self.pass_over_later_line()?;
            return Ok(false);
        }
        if verdict != Verdict::Data {
            self.after_aside = true;
            self.remainder.skipped.insert(row.line);
            self.remainder.asides += 1;
            return Ok(false);
        }
        self.data_rows += 1;
        self.after_aside = false;
        self.check_width(row)?;
        if self.has_odd_label(row) {
            self.remainder.odd.insert(row.line);
        }
        Ok(true)
    }

    /// Refuses more holdings below a long table of trades, unless an option has chosen one table.
    fn check_left_out(&self, row: &Row, cells: &[Cell]) -> Result<()> {
        let is_open = self.layout.purpose == Purpose::Weights && self.options.skip_rows.is_none();
        if !is_open || has_number(cells) || !heads_holdings(row, self.options) {
            return Ok(());
        }
        let above_first = self.layout.header.as_ref().map_or(0, |header| header.line - 1);
        Err(Fault::RivalTables { above_first, above_second: row.line - 1 }.at(row.line))
    }

    fn start_later_table(&mut self, heading: u64) -> Result<()> {
        if self.layout.purpose == Purpose::Weights {
            return Err(Fault::SecondHeader { lines_above: heading - 1 }.at(heading));
        }
        self.remainder.second_table.get_or_insert(heading);
        self.remainder.later_tables += 1;
        self.heading = None;
        self.after_aside = false;
        self.later_start = heading;
        self.later_rows = 0;
        Ok(())
    }

    /// Counts a line of a later table, and fails once that dwarfs the first: a few lines of
    /// settings above the real table look like a first table.
    fn pass_over_later_line(&mut self) -> Result<()> {
        self.later_rows += 1;
        // `lat,lon` and one row, above a year of weather. Yearly figures below monthly ones stay a
        // mere note, and so do a few lines below a table of one row.
        let dwarfs = self.later_rows > 3 * self.data_rows + 3;
        if dwarfs && self.options.skip_rows.is_none() {
            let start = self.later_start;
            return Err(Fault::AmbiguousTable { lines_above: start - 1 }.at(start));
        }
        Ok(())
    }

    /// Refuses a row whose cells may have slipped into the wrong columns.
    fn check_width(&mut self, row: &Row) -> Result<()> {
        let found = row.extent();
        let expected = self.layout.columns.len();
        // `Bo,1,234` has an unquoted comma. Between spaces, `Bo 3` does not say which cell is
        // empty.
        let slipped = match self.layout.parting {
            Parting::Position => false,
            Parting::Spaces => found != expected,
            Parting::Separator(_) => found > expected && !self.ends_in_margin_note(row),
        };
        if slipped {
            return Err(Fault::Ragged { found, expected }.at(row.line));
        }
        if found > expected {
            self.remainder.margins.insert(row.line);
        }
        Ok(())
    }

    /// Words under an unnamed column are a note in the margin, if a number precedes them.
    fn ends_in_margin_note(&self, row: &Row) -> bool {
        let Layout { header, columns, .. } = self.layout;
        let under_header = header.as_ref().is_some_and(|header| row.extent() <= header.len());
        let after_values = columns.last().is_some_and(|last| last.role == Role::Values);
        let mut margin = columns.len()..row.extent();
        let is_number = |column| self.reader.read(row, column).kind() == Kind::Number;
        under_header && after_values && !margin.any(is_number)
    }

    fn has_odd_label(&self, row: &Row) -> bool {
        let label = self.layout.label_of(row);
        // `Mean` among dates, or a last row of sums with no label.
        let undated = self.layout.pattern.is_some() && !has_digit(label);
        // A long table deals with the lines that name no series.
        let pivots = &self.layout.pivots;
        if !pivots.is_empty() && pivots.iter().all(|&column| row.get(column).is_empty()) {
            return false;
        }
        self.layout.label.is_some() && (undated || label.is_empty() || is_total(label))
    }
}
