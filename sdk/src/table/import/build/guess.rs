//! Keeps the values that the survey comes across, so that most files need no second reading.
//!
//! The guess is that the first rows tell the truth: their columns of values are the columns of
//! numbers, and each number is what it seems. It is dropped as soon as a row speaks against it, and
//! used only if the survey bears it out. So it changes no table, note or error.

use super::drafts::Drafts;
use crate::{
    input::{Grid, Row},
    table::{
        Decimal,
        import::{
            layout::{Column, Layout, Role},
            numbers::{Cell, Kind},
            options::{Limits, Options, Orientation},
            survey::{self, Survey},
        },
    },
};

pub struct Guess {
    label: Option<usize>,
    columns: Vec<usize>,
    /// The rows that the drafts have room for.
    room: usize,
    /// Nothing once the guess is dropped.
    drafts: Option<Drafts>,
}

impl Guess {
    /// It keeps nothing unless the grid can tell how much room that takes, within the limits.
    pub fn new(grid: &dyn Grid, layout: &Layout, options: &Options) -> Self {
        let width = layout.columns.len();
        let columns: Vec<_> = (0..width).filter(|&at| seems_numeric(&layout.columns[at])).collect();
        let most_rows = if layout.pivots.is_empty() { grid.most_rows(width) } else { None };
        let room = most_rows.filter(|&rows| is_allowed(rows, width, options));
        let drafts = room.map(|rows| Drafts::new(options.series, rows, columns.len()));
        Self { label: layout.label, columns, room: room.unwrap_or(0), drafts }
    }

    /// Takes the next row of data.
    pub fn add(&mut self, row: &Row, cells: &[Cell]) {
        let Some(drafts) = &mut self.drafts else { return };
        let number = drafts.labels.len() + 1;
        let is_word = |&column: &usize| cells.get(column).map(Cell::kind) == Some(Kind::Word);
        if number > self.room || self.columns.iter().any(is_word) {
            self.drafts = None;
            return;
        }
        let values = self.columns.iter().map(|&column| face_value(cells.get(column)?));
        drafts.push(row.line, survey::label(self.label, row, number), values);
    }

    /// What was kept, if a second reading would give the same.
    pub fn borne_out_by(self, survey: &Survey) -> Option<Drafts> {
        let same_columns = survey.numeric.iter().map(|column| column.index).eq(self.columns);
        let same_values = survey.numeric.iter().all(|column| column.is_at_face_value);
        self.drafts.filter(|_| same_columns && same_values)
    }
}

fn seems_numeric(column: &Column) -> bool {
    column.role == Role::Values && (column.is_used || !column.name.is_empty())
}

fn is_allowed(rows: usize, width: usize, options: &Options) -> bool {
    let most_rows = match options.series {
        // Each label counts for a few bytes, even if it is empty.
        Orientation::Columns => Limits::LABEL_BYTES / 4,
        Orientation::Rows => Limits::SERIES,
    };
    rows as u64 <= most_rows && rows as u64 * width as u64 <= options.limits.cells
}

fn face_value(cell: &Cell) -> Option<Decimal> {
    match cell {
        Cell::Number(number) => Some(number.at_face_value()),
        _ => None,
    }
}
