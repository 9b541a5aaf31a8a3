//! The shape of a table: where its data starts, and what each column is for.
//!
//! It is judged from a `sample` of the first rows. `header` finds the header in it, `naming` reads
//! the names, and a `profile` of each column tells labels and text from values.

mod header;
mod naming;
mod profile;
mod sample;
mod sampled;

use super::{
    error::{Fault, Result},
    note::Note,
    numbers::CellReader,
    options::{Label, Options},
    purpose::Purpose,
    wording::{is_dated, is_prose, names_labels, names_series, pattern, starts_with_digit},
};
use crate::{
    input::{Grid, Parting, Row, listing::listed},
    text::{Quoted, fold},
};
use naming::Header;
use profile::Profile;
use sample::{Sample, commonest};
use sampled::Sampled;

pub struct Layout {
    pub purpose: Purpose,
    pub parting: Parting,
    pub header: Option<Row>,
    /// The first line below the header.
    pub start: u64,
    pub columns: Vec<Column>,
    pub label: Option<usize>,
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
        let sample = Sample::take(grid, &CellReader::new(&options.na), purpose)?;
        let parting = grid.parting();
        let place = header::find(&sample, options)?;
        let mut header = Header::read(&sample, place);
        notes.append(&mut header.notes);

        let body = &sample.rows[header.body..];
        let data = first_table(body);
        let start = body.first().ok_or(Fault::NoNumbers)?.row.line;
        header.names.resize(width(&sample, &header, &data), String::new());

        let profiles = Profile::of(&data, header.names.len());
        let mut columns = Vec::new();
        for (name, profile) in header.names.into_iter().zip(&profiles) {
            let role = if profile.is_text() { Role::Text } else { Role::Values };
            columns.push(Column { name, role, is_used: profile.is_used() });
        }
        let mut layout = Self {
            purpose,
            parting,
            header: header.row,
            start,
            columns,
            label: None,
            pattern: None,
            terse: false,
        };
        for name in &options.ignore {
            let column = layout.find_column(name)?;
            layout.columns[column].role = Role::Ignored;
        }
        let label = match &options.label {
            Label::Column(name) => Some(layout.find_column(name)?),
            Label::Numbered => None,
            Label::Auto => layout.likely_label(&profiles, data.len()),
        };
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
                if let Some((usual, count)) = commonest(dates.map(pattern))
                    && count * 3 >= data.len() * 2
                {
                    self.pattern = Some(usual);
                }
                self.terse = !labels().any(is_prose);
            }
            // A data frame writes its row numbers first, under no name, and they are no weights.
            Purpose::Weights if label == 1 && self.is_unnamed(0) => {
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

    /// The column that the publisher means by a name or a number.
    fn find_column(&self, name: &str) -> Result<usize> {
        let names = || self.columns.iter().map(|column| column.name.as_str());
        if let Some(exact) = names().position(|other| other == name) {
            return Ok(exact);
        }
        let folded = fold(name);
        if let Some(alike) = names().position(|other| fold(other) == folded) {
            return Ok(alike);
        }
        if let Ok(number) = name.parse::<usize>()
            && (1..=self.columns.len()).contains(&number)
        {
            return Ok(number - 1);
        }
        let shown = (0..self.columns.len()).map(|column| self.show(column));
        let columns = listed(shown).unwrap_or_default();
        Err(Fault::UnknownColumn { name: name.into(), columns }.into())
    }

    /// The first column, if it is text or is named as labels are. Otherwise a column of distinct
    /// words, then a last column so named, then a first column of whole numbers.
    fn likely_label(&self, profiles: &[Profile], rows: usize) -> Option<usize> {
        let used: Vec<_> = (0..self.columns.len())
            .filter(|&column| profiles[column].is_used())
            .filter(|&column| self.columns[column].role != Role::Ignored)
            .collect();
        let &[first, .., last] = used.as_slice() else {
            return used.first().copied().filter(|&only| self.columns[only].role == Role::Text);
        };
        let named_as_labels = |column: usize| names_labels(&self.columns[column].name);
        let of_series = used.iter().copied().find(|&at| names_series(&self.columns[at].name));
        if self.purpose == Purpose::Weights && of_series.is_some() {
            return of_series;
        }
        if self.columns[first].role == Role::Text || named_as_labels(first) {
            return Some(first);
        }

        let distinct = |column: usize| !profiles[column].repeats;
        let text = used.iter().copied().find(|&at| profiles[at].words == rows && distinct(at));
        let last_fits = named_as_labels(last) && distinct(last) && !profiles[last].measures;
        let elsewhere = text.or(last_fits.then_some(last));
        let whole = !profiles[first].measures;
        let unnamed = self.is_unnamed(first);
        match self.purpose {
            Purpose::Table if unnamed => Some(first),
            Purpose::Table => elsewhere.or((whole && distinct(first)).then_some(first)),
            // One row of weights under a header of series has no label.
            Purpose::Weights if rows == 1 && self.header.is_some() && !unnamed => {
                used.into_iter().find(|&column| named_as_labels(column))
            }
            Purpose::Weights if profiles[first].words > 0 && whole => Some(first),
            Purpose::Weights => elsewhere.or(whole.then_some(first)),
        }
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
