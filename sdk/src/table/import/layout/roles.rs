//! Says which column holds the labels, and which are left out.

use super::{Layout, Role, profile::Profile};
use crate::{
    input::listing::listed,
    table::import::{
        error::{Fault, Result},
        note::Note,
        options::{Label, Options, Orientation, Setting},
        purpose::Purpose,
        wording::{names_labels, names_remarks, names_series, names_times},
    },
    text::fold,
};

impl Layout {
    /// Marks the columns that give no numbers as ignored, and returns the column of labels.
    pub(super) fn assign_roles(
        &mut self,
        options: &Options,
        profiles: &[Profile],
        rows: usize,
        notes: &mut Vec<Note>,
    ) -> Result<Option<usize>> {
        self.pivots = self.find_columns(&options.pivot)?;
        let values = self.find_namesakes(&options.values)?;
        for column in [self.find_columns(&options.ignore)?, self.pivots.clone()].concat() {
            self.columns[column].role = Role::Ignored;
        }
        let label = match &options.label {
            Label::Column(name) => Some(self.find_column(name)?),
            Label::Numbered => None,
            Label::Auto if !self.pivots.is_empty() => self.label_of_long(profiles, &values),
            Label::Auto => {
                let likely = self.likely_label(profiles, rows).filter(|at| !values.contains(at));
                let has_dates =
                    self.purpose == Purpose::Table && options.series == Orientation::Columns;
                if has_dates { self.dates_before(likely, profiles, notes) } else { likely }
            }
        };
        if values.is_empty() {
            self.ignore_phones(label, profiles, notes);
            return Ok(label);
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            if column.role == Role::Values && Some(index) != label && !values.contains(&index) {
                self.unchosen.push(profiles[index].evidence);
            }
            column.role = Role::Ignored;
        }
        for column in values {
            self.columns[column].role = Role::Values;
            self.columns[column].is_chosen = true;
        }
        Ok(label)
    }

    fn find_columns(&self, names: &[String]) -> Result<Vec<usize>> {
        names.iter().map(|name| self.find_column(name)).collect()
    }

    /// Finds the columns with these `names`. A name that several have stands for them all.
    fn find_namesakes(&self, names: &[String]) -> Result<Vec<usize>> {
        let mut found = self.find_columns(names)?;
        for (index, column) in self.columns.iter().enumerate() {
            if names.contains(&column.name) && !found.contains(&index) {
                found.push(index);
            }
        }
        Ok(found)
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

    /// The columns that hold something, and are not ignored.
    fn open_columns(&self, profiles: &[Profile]) -> Vec<usize> {
        let is_open =
            |&at: &usize| profiles[at].is_used() && self.columns[at].role != Role::Ignored;
        (0..self.columns.len()).filter(is_open).collect()
    }

    /// A column of dates, then one that is named for a time or as labels are, then the first.
    fn label_of_long(&self, profiles: &[Profile], values: &[usize]) -> Option<usize> {
        let mut open = self.open_columns(profiles);
        open.retain(|column| !values.contains(column));
        let first = |fits: &dyn Fn(usize) -> bool| open.iter().copied().find(|&at| fits(at));
        first(&|at| profiles[at].is_of_dates())
            .or_else(|| first(&|at| names_times(&self.columns[at].name)))
            .or_else(|| first(&|at| names_labels(&self.columns[at].name)))
            .or_else(|| first(&|at| !self.is_unnamed(at) && !profiles[at].measures))
    }

    /// A column of dates in place of the `likely` one, if that has only row numbers or remarks.
    /// Any other stays, with a note on the dates that are lost.
    fn dates_before(
        &mut self,
        likely: Option<usize>,
        profiles: &[Profile],
        notes: &mut Vec<Note>,
    ) -> Option<usize> {
        let first = likely?;
        let name = &self.columns[first].name;
        let dates = self.open_columns(profiles).into_iter().find(|&at| profiles[at].is_of_dates());
        let Some(dates) = dates.filter(|_| !profiles[first].is_of_dates() && !names_times(name))
        else {
            return likely;
        };
        let is_index = self.is_unnamed(first) && profiles[first].words == 0;
        if !is_index && !names_remarks(name) {
            let text = format!("the dates in column {} are not the labels", self.show(dates));
            notes.push(Note::new(text).see(Setting::Label));
            return likely;
        }
        let text = format!("took the dates for labels, and left out column {}", self.show(first));
        notes.push(Note::new(text).see(Setting::Label));
        self.columns[first].role = Role::Ignored;
        Some(dates)
    }

    fn ignore_phones(&mut self, label: Option<usize>, profiles: &[Profile], notes: &mut Vec<Note>) {
        let mut phones = self.open_columns(profiles);
        phones.retain(|&column| profiles[column].is_of_phones() && Some(column) != label);
        if let Some(list) = listed(phones.iter().map(|&column| self.show(column))) {
            let note = Note::new(format!("skipped columns of phone numbers: {list}"));
            notes.push(note.see(Setting::Values));
        }
        for column in phones {
            self.columns[column].role = Role::Ignored;
        }
    }

    /// The first column, if it is text or is named as labels are. Otherwise a column of distinct
    /// words, then a last column so named, then a first column of whole numbers.
    fn likely_label(&self, profiles: &[Profile], rows: usize) -> Option<usize> {
        let used = self.open_columns(profiles);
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
            // `,a,b`, as a data frame writes its index.
            Purpose::Table if unnamed => Some(first),
            // `5.1,3.5,Al`, or `1.5,2.5,2024` under a last name such as `year`, or `1001,1.5`.
            Purpose::Table => elsewhere.or((whole && distinct(first)).then_some(first)),
            // One row of weights under a header of series has no label.
            Purpose::Weights if rows == 1 && self.header.is_some() && !unnamed => {
                used.into_iter().find(|&column| named_as_labels(column))
            }
            // Tickers that are mostly numbers, such as `7203`, `6758` and `130A`.
            Purpose::Weights if profiles[first].words > 0 && whole => Some(first),
            Purpose::Weights => elsewhere.or(whole.then_some(first)),
        }
    }
}
