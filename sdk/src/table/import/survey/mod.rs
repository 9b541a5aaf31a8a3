//! Reads a grid to learn which columns are numbers and how they are written. It can then read it
//! again, for the numbers themselves.

mod body;
mod reading;
mod realign;
mod tally;
mod verdict;

use std::collections::HashMap;

use super::{
    error::{Fault, Result},
    layout::{Layout, Role},
    note::Note,
    numbers::{Cell, Marks},
    options::{DecimalMark, Limits, Options, Setting},
    purpose::Purpose,
    wording::names_labels,
};
use crate::{
    input::{self, Grid, Parting, Row, limits},
    table::Decimal,
};
use tally::Tally;

/// A grid that is known to hold a table.
pub struct Survey<'a> {
    grid: &'a mut dyn Grid,
    options: &'a Options,
    pub layout: Layout,
    pub numeric: Vec<NumericColumn>,
    pub rows: usize,
    pub notes: Vec<Note>,
}

pub struct NumericColumn {
    pub index: usize,
    mark: DecimalMark,
    /// Whether each of its numbers is what it seemed before the mark was settled.
    pub is_at_face_value: bool,
}

impl<'a> Survey<'a> {
    pub fn new(grid: &'a mut dyn Grid, options: &'a Options, purpose: Purpose) -> Result<Self> {
        let mut notes = Vec::new();
        let layout = Layout::find(grid, options, purpose, &mut notes)?;
        Self::watched(grid, options, layout, notes, |_, _| {})
    }

    /// Surveys a grid whose layout has been found, with its notes. It shows `watch` each row of data.
    pub fn watched(
        grid: &'a mut dyn Grid,
        options: &'a Options,
        layout: Layout,
        mut notes: Vec<Note>,
        mut watch: impl FnMut(&Row, &[Cell]) + Send,
    ) -> Result<Self> {
        let width = layout.columns.len() as u64;
        let mut tallies = vec![Tally::default(); layout.columns.len()];
        let mut rows = 0;
        let mut cells_present = 0;
        let mut label_bytes = 0;

        let remainder = body::walk(grid, &layout, options, |row, cells| {
            rows += 1;
            cells_present += layout.parting.cells_spelt_out(row) as u64;
            label_bytes += layout.label_of(row).len() as u64 + 4;
            limits::check("cells", rows * width, options.limits.cells)?;
            limits::check("bytes of labels", label_bytes, Limits::LABEL_BYTES)?;
            for (column, (cell, tally)) in cells.iter().zip(&mut tallies).enumerate() {
                tally.add(cell, row, column);
            }
            watch(row, cells);
            Ok(())
        })?;
        if rows == 0 {
            return Err(Fault::NoNumbers.into());
        }
        limits::check_density(rows * width, cells_present)?;
        let is_read =
            |column: usize| layout.columns.get(column).is_some_and(|c| c.role != Role::Ignored);
        if let Some(&(_, line)) = grid.uncalculated().iter().find(|&&(column, _)| is_read(column)) {
            return Err(input::Fault::Uncalculated.at(line).into());
        }
        if is_prose(&layout, options, &tallies, rows, remainder.asides) {
            return Err(Fault::Prose.into());
        }
        if let Some(assumption) = grid.assumption() {
            notes.insert(0, assumption.into());
        }
        if grid.could_be_spaces() {
            let note = Note::new("read each line as one cell, although a space could part it");
            notes.push(note.see(Setting::Separator(Some(' '))));
        }
        notes.extend(remainder.notes());

        let columns = tally::numeric_columns(&layout, &tallies, &mut notes)?;
        let numeric = settle_marks(&layout, options, &columns, &tallies)?;
        let has_comma = numeric.iter().any(|column| column.mark == DecimalMark::Comma);
        if has_comma && options.decimal_mark.is_none() {
            let note = Note::new("read the comma as the decimal mark");
            notes.push(note.see(Setting::DecimalMark(None)));
        }
        Ok(Self { grid, options, layout, numeric, rows: rows as usize, notes })
    }

    /// Visits each row of data with its label, and a value for each column of numbers.
    pub fn read(
        &mut self,
        mut visit: impl FnMut(&Row, String, &[Option<Decimal>]) -> Result<()> + Send,
    ) -> Result<()> {
        let mut rows = 0;
        let mut values = Vec::with_capacity(self.numeric.len());
        body::walk(self.grid, &self.layout, self.options, |row, cells| {
            rows += 1;
            values.clear();
            for column in &self.numeric {
                values.push(column.value(cells)?);
            }
            visit(row, label(self.layout.label, row, rows), &values)
        })?;
        if rows == self.rows { Ok(()) } else { Err(Fault::Changed.into()) }
    }

    /// The name of each column of numbers.
    pub fn names(&self) -> Vec<String> {
        self.numeric.iter().map(|column| self.layout.name(column.index)).collect()
    }

    /// The name of each column of numbers, if no two share one.
    pub fn unique_names(&self) -> Result<Vec<String>> {
        let names = self.names();
        let mut seen = HashMap::new();
        for (name, column) in names.iter().zip(&self.numeric) {
            let number = column.index + 1;
            if let Some(first) = seen.insert(name, number) {
                let line = self.layout.header.as_ref().map_or(1, |row| row.line);
                return Err(
                    Fault::DuplicateColumn { name: name.clone(), first, second: number }.at(line)
                );
            }
        }
        Ok(names)
    }
}

/// The cell in the `column` of labels, or without one the row's `number` among the data.
pub fn label(column: Option<usize>, row: &Row, number: usize) -> String {
    match column {
        Some(column) => row.get(column).to_owned(),
        None => number.to_string(),
    }
}

impl NumericColumn {
    /// The first reading found nothing here but numbers that suit the mark, and gaps.
    fn value(&self, cells: &[Cell]) -> Result<Option<Decimal>, Fault> {
        match cells.get(self.index) {
            Some(Cell::Number(number)) => number.with(self.mark).map(Some).ok_or(Fault::Changed),
            Some(Cell::Word) => Err(Fault::Changed),
            _ => Ok(None),
        }
    }
}

/// Whether what passed for a table is a few lines of running text that happen to hold numbers:
/// they are lost among other lines, or have more words than numbers between their spaces.
fn is_prose(layout: &Layout, options: &Options, tallies: &[Tally], rows: u64, asides: u64) -> bool {
    let is_described =
        options.skip_rows.is_some() || options.separator.is_some() || options.header.is_some();
    let is_labelled = layout.label.is_some_and(|label| names_labels(&layout.columns[label].name));
    let is_text_file = layout.parting != Parting::Position;
    if layout.purpose != Purpose::Table || !is_text_file || is_described || is_labelled {
        return false;
    }
    let has_no_names = layout.columns.iter().any(|column| column.name.is_empty());
    // Three named columns between separators are no accident of prose.
    if layout.parting != Parting::Spaces && layout.columns.len() > 2 && !has_no_names {
        return false;
    }
    // A licence of 200 lines, in which three start with the number of a clause.
    let is_lost =
        rows <= 3 && layout.pattern.is_none() && layout.lines_above as u64 + asides > 8 * rows;
    let is_wordy = tallies.iter().map(Tally::excess_of_words).sum::<i64>() >= 0;
    // `Please try again in 5 minutes`, as a failed download gives.
    let is_sentences =
        layout.parting == Parting::Spaces && is_wordy && (rows == 1 || (rows <= 3 && has_no_names));
    is_lost || is_sentences
}

fn settle_marks(
    layout: &Layout,
    options: &Options,
    columns: &[usize],
    tallies: &[Tally],
) -> Result<Vec<NumericColumn>> {
    let evidence = columns.iter().map(|&index| &tallies[index].evidence);
    let marks = Marks::new(layout.parting, options, evidence.chain(&layout.unchosen));
    let mut numeric = Vec::with_capacity(columns.len());
    for &index in columns {
        let evidence = &tallies[index].evidence;
        let mark = marks.settle(evidence, || layout.show(index))?;
        numeric.push(NumericColumn { index, mark, is_at_face_value: !evidence.groups_under(mark) });
    }
    Ok(numeric)
}
