//! The shape of a table: where its data starts, and what each column is for.

use super::{
    Label, Options, Purpose,
    cell::{CellReader, Kind},
    error::{Fault, Result},
    header,
    naming::Header,
    row::{Grid, Parting, Row},
    sample::{Sample, Sampled, commonest},
    summary::listed,
    wording::{is_dated, is_prose, names_labels, names_series, pattern, starts_with_digit},
};
use crate::table::text::{Quoted, fold};

pub(super) struct Layout {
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

pub(super) struct Column {
    /// Empty if the header gives none.
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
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
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let sample = Sample::take(grid, &CellReader::new(&options.na), purpose)?;
        let parting = grid.parting();
        let mut header = Header::read(&sample, header::find(&sample, options)?);
        notes.append(&mut header.notes);

        let body = &sample.rows[header.body..];
        let data = first_table(body);
        let start = body.first().ok_or(Fault::NoNumbers)?.row.line;
        // Columns that most rows fill belong to the table, if the header leaves room for them.
        let room = match &header.row {
            Some(row) if parting != Parting::Position => row.len(),
            _ => usize::MAX,
        };
        let usual = commonest(data.iter().map(|sampled| sampled.row.extent())).unwrap_or((0, 0)).0;
        let usual = if header.row.is_some() { usual } else { usual.max(sample.width) };
        header.names.resize(header.names.len().max(usual.min(room)), String::new());

        let profiles = Profile::of(&data, header.names.len());
        let column = |(name, profile): (String, &Profile)| Column {
            name,
            role: if profile.words > profile.numbers { Role::Text } else { Role::Values },
        };
        let columns = header.names.into_iter().zip(&profiles).map(column).collect();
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
            let column = layout.column(name)?;
            layout.columns[column].role = Role::Ignored;
        }
        layout.label = match &options.label {
            Label::Column(name) => Some(layout.column(name)?),
            Label::Numbered => None,
            Label::Auto => layout.likely_label(&profiles, data.len()),
        };
        if let Some(label) = layout.label {
            layout.columns[label].role = Role::Label;
            // A data frame writes its row numbers first, under no name, and they are no weights.
            if purpose == Purpose::Weights && label == 1 && layout.is_unnamed(0) {
                layout.columns[0].role = Role::Ignored;
            }
            let labels = || data.iter().map(|sampled| sampled.row.get(label));
            layout.pattern = commonest(
                labels().filter(|label| starts_with_digit(label) || is_dated(label)).map(pattern),
            )
            .filter(|(_, count)| purpose == Purpose::Table && count * 3 >= data.len() * 2)
            .map(|(pattern, _)| pattern);
            layout.terse = purpose == Purpose::Table && !labels().any(is_prose);
        }
        Ok(layout)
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
    fn column(&self, name: &str) -> Result<usize> {
        let names = || self.columns.iter().map(|column| column.name.as_str());
        let folded = fold(name);
        let number = name.parse().ok().filter(|number| (1..=self.columns.len()).contains(number));
        (names().position(|other| other == name))
            .or_else(|| names().position(|other| fold(other) == folded))
            .or(number.map(|number| number - 1))
            .ok_or_else(|| {
                let columns = listed((0..self.columns.len()).map(|column| self.show(column)));
                Fault::UnknownColumn { name: name.into(), columns: columns.unwrap_or_default() }
                    .into()
            })
    }

    fn likely_label(&self, profiles: &[Profile], rows: usize) -> Option<usize> {
        let used: Vec<_> = (0..self.columns.len())
            .filter(|&column| profiles[column].numbers + profiles[column].words > 0)
            .filter(|&column| self.columns[column].role != Role::Ignored)
            .collect();
        let &[first, .., last] = used.as_slice() else {
            return used.first().copied().filter(|&only| self.columns[only].role == Role::Text);
        };
        let named_so = |column: usize| names_labels(&self.columns[column].name);
        let of_series = used.iter().copied().find(|&at| names_series(&self.columns[at].name));
        if self.purpose == Purpose::Weights && of_series.is_some() {
            return of_series;
        }
        if self.columns[first].role == Role::Text || named_so(first) {
            return Some(first);
        }

        let distinct = |column: usize| !profiles[column].repeats;
        let text = used.iter().copied().find(|&at| profiles[at].words == rows && distinct(at));
        let trailing = (named_so(last) && distinct(last)).then_some(last);
        let whole = !profiles[first].measures;
        let unnamed = self.is_unnamed(first);
        match self.purpose {
            Purpose::Table if unnamed => Some(first),
            Purpose::Table => text.or(trailing).or((whole && distinct(first)).then_some(first)),
            // One row of weights under a header of series has no label.
            Purpose::Weights if rows == 1 && self.header.is_some() && !unnamed => {
                used.into_iter().find(|&column| named_so(column))
            }
            Purpose::Weights if profiles[first].words > 0 && whole => Some(first),
            Purpose::Weights => text.or(trailing).or(whole.then_some(first)),
        }
    }
}

/// The rows with numbers, as far as the first line of words that follows a blank line.
fn first_table(body: &[Sampled]) -> Vec<&Sampled> {
    let from = body.iter().position(Sampled::has_number).unwrap_or(body.len());
    let rows = body[from..].iter().take_while(|row| row.has_number() || !row.row.after_blank);
    rows.filter(|row| row.has_number()).collect()
}

/// What the first rows hold in one column.
#[derive(Clone, Copy, Default)]
struct Profile {
    numbers: usize,
    words: usize,
    /// Whether a number has more than digits, as no key would.
    measures: bool,
    /// Whether a cell is the same as the one above it.
    repeats: bool,
}

impl Profile {
    fn of(data: &[&Sampled], width: usize) -> Vec<Self> {
        let mut profiles = vec![Self::default(); width];
        for (index, sampled) in data.iter().enumerate() {
            for ((column, text), profile) in sampled.row.iter().enumerate().zip(&mut profiles) {
                let is_number = sampled.kind(column) == Kind::Number;
                profile.numbers += usize::from(is_number);
                profile.words += usize::from(sampled.kind(column) == Kind::Word);
                profile.measures |= is_number && !text.bytes().all(|byte| byte.is_ascii_digit());
                profile.repeats |= index > 0 && data[index - 1].row.get(column) == text;
            }
        }
        profiles
    }
}
