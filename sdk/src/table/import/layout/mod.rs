//! The shape of a table: where its data starts, and what each column is for.
//!
//! It is judged from a `sample` of the first rows. `header` finds the header in it, `naming` reads
//! the names, and a `profile` of each column tells labels and text from values. From that and the
//! options, `roles` says what each column is for. Where a file has several tables, `stack` cuts the
//! sample down to the first.

mod header;
mod naming;
mod profile;
mod roles;
mod sample;
mod sampled;
mod stack;

use super::{
    error::{Fault, Result},
    note::Note,
    numbers::{CellReader, Evidence},
    options::{Options, Setting},
    purpose::Purpose,
    wording::{is_dated, is_prose, pattern, starts_with_digit},
};
use crate::{
    input::{Grid, Parting, Row},
    text::Quoted,
};
use header::Place;
use naming::Header;
use profile::Profile;
use sample::{Sample, commonest};
use sampled::Sampled;
pub use stack::{heads_holdings, named_columns};

pub struct Layout {
    pub purpose: Purpose,
    pub parting: Parting,
    pub header: Option<Row>,
    /// The first line below the header.
    pub start: u64,
    /// The line on which a later table starts, if the first rows show that it is to be left out.
    pub end: Option<u64>,
    pub columns: Vec<Column>,
    pub label: Option<usize>,
    /// The columns that name the series of a long table. Their role is to be ignored.
    pub pivots: Vec<usize>,
    /// What each column of numbers that was not chosen shows of the decimal mark, in the first rows.
    pub unchosen: Vec<Evidence>,
    /// How many lines of text, comments aside, stand above the data.
    pub lines_above: usize,
    /// The pattern that nearly all labels share, if they are dates or the like.
    pub pattern: Option<Vec<char>>,
    /// Whether no label reads like a sentence, so that a line that does is not data.
    pub terse: bool,
}

pub struct Column {
    /// Empty if the header gives none.
    pub name: String,
    pub role: Role,
    /// Whether it holds a number or a word in the first rows.
    pub is_used: bool,
    /// Whether the options ask for its numbers, so that it cannot be text.
    pub is_chosen: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Label,
    Ignored,
    /// Text in the first rows. Only the survey can tell that it is so throughout.
    Text,
    Values,
}

impl Layout {
    pub fn find(
        grid: &mut dyn Grid,
        options: &Options,
        purpose: Purpose,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let mut sample = Sample::take(grid, &CellReader::new(options), purpose)?;
        let parting = grid.parting();
        let mut end = None;
        if let Place::Row(chosen) = header::find(&sample, options)?
            && !sample.named
            && let Some(later) = stack::end_of_first(&sample, chosen, options)?
        {
            end = Some(sample.rows[later].row.line);
            sample = sample.above(later);
        }
        let place = header::find(&sample, options)?;
        let mut header = Header::read(&sample, place);
        notes.append(&mut header.notes);
        if let Some(line) = end {
            let note = Note::new(format!("left out a second table from line {line} on"));
            notes.push(note.see(Setting::SkipRows(Some(line - 1))));
        }

        let body = &sample.rows[header.body..];
        let data = first_table(body);
        let start = body.first().ok_or(Fault::NoNumbers)?.row.line;
        header.names.resize(width(&sample, &header, &data), String::new());

        let profiles = Profile::of(&data, header.names.len());
        let mut columns = Vec::new();
        for (name, profile) in header.names.into_iter().zip(&profiles) {
            let role = if profile.is_text() { Role::Text } else { Role::Values };
            columns.push(Column { name, role, is_used: profile.is_used(), is_chosen: false });
        }
        let mut layout = Self {
            purpose,
            parting,
            header: header.row,
            start,
            end,
            columns,
            label: None,
            pivots: Vec::new(),
            unchosen: Vec::new(),
            lines_above: header.body,
            pattern: None,
            terse: false,
        };
        let label = layout.assign_roles(options, &profiles, data.len(), notes);
        let label = label.map_err(|error| stack::point_below(error, grid, start))?;
        // The row numbers that a data frame writes first are no value of a long table.
        if !layout.pivots.is_empty() && layout.is_unnamed(0) && !layout.columns[0].is_chosen {
            layout.columns[0].role = Role::Ignored;
        }
        if let Some(label) = label {
            layout.set_label(label, &data);
        }
        Ok(layout)
    }

    fn set_label(&mut self, label: usize, data: &[&Sampled]) {
        self.label = Some(label);
        self.columns[label].role = Role::Label;
        match self.purpose {
            Purpose::Table => {
                let labels = || data.iter().map(|sampled| sampled.row.get(label));
                let dates = labels().filter(|label| starts_with_digit(label) || is_dated(label));
                // Two in three allows for totals and footers among the dates.
                if let Some((usual, count)) = commonest(dates.map(pattern))
                    && count * 3 >= data.len() * 2
                {
                    self.pattern = Some(usual);
                }
                self.terse = !labels().any(is_prose);
            }
            // A data frame writes its row numbers first, under no name, and they are no weights.
            Purpose::Weights if label == 1 && self.is_unnamed(0) && !self.columns[0].is_chosen => {
                self.columns[0].role = Role::Ignored;
            }
            Purpose::Weights => {}
        }
    }

    pub fn label_of<'r>(&self, row: &'r Row) -> &'r str {
        self.label.map_or("", |label| row.get(label))
    }

    /// A column's name, or else its number.
    pub fn name(&self, column: usize) -> String {
        match self.columns[column].name.as_str() {
            "" => (column + 1).to_string(),
            name => name.to_owned(),
        }
    }

    /// A column as a message shows it.
    pub fn show(&self, column: usize) -> String {
        match self.columns[column].name.as_str() {
            "" => self.name(column),
            name => Quoted(name).to_string(),
        }
    }

    /// Whether there is a header, and it leaves this column out.
    pub fn is_unnamed(&self, column: usize) -> bool {
        self.header.is_some() && self.columns[column].name.is_empty()
    }
}

/// The named columns, and any more that most rows fill and that the header leaves room for.
fn width(sample: &Sample, header: &Header, data: &[&Sampled]) -> usize {
    let extents = data.iter().map(|data| data.row.extent());
    let usual = commonest(extents).map_or(0, |(extent, _)| extent);
    match &header.row {
        None => usual.max(sample.width),
        Some(_) if sample.parting == Parting::Position => usual.max(header.names.len()),
        Some(row) => usual.min(row.len()).max(header.names.len()),
    }
}

/// The rows with numbers, as far as the first line of words that follows a blank line.
fn first_table(body: &[Sampled]) -> Vec<&Sampled> {
    let from = body.iter().position(Sampled::has_number).unwrap_or(body.len());
    let rows = body[from..].iter().take_while(|row| row.has_number() || !row.row.after_blank);
    rows.filter(|row| row.has_number()).collect()
}
