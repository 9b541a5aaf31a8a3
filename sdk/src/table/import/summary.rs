//! What an import understood, and everything that it left out or changed.

use std::fmt;

use super::{
    note::{self, Note},
    numbers::sentinels,
    options::Options,
};
use crate::{
    input::listing::{counted, listed},
    table::Table,
    text::Quoted,
};

/// An account of an import, for the publisher to check. It prints as one line, without the notes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of series.
    pub series: usize,
    /// The number of rows.
    pub rows: usize,
    /// The number of missing cells.
    pub missing: u64,
    /// Each thing that was skipped, assumed or rounded, as a sentence that is safe to print.
    pub notes: Vec<String>,
    names: String,
    labels: String,
}

impl Summary {
    /// `origin` says where the labels came from.
    pub(super) fn new(
        table: &Table,
        origin: &str,
        mut notes: Vec<Note>,
        options: &Options,
    ) -> Self {
        notes.extend(sentinels::suspected(table));
        let rounded = table.rounded().map(|(name, scale)| describe_rounding(name, scale));
        if let Some(rounded) = listed(rounded) {
            notes.push(Note::new(format!(
                "rounded series that need more than 18 digits: {rounded}"
            )));
        }
        let labels = match table.labels() {
            [first, .., last] => format!("{origin} ({} to {})", Quoted(first), Quoted(last)),
            _ => origin.to_owned(),
        };
        Self {
            series: table.series().len(),
            rows: table.labels().len(),
            missing: table.missing_cells(),
            notes: note::sentences(notes, options),
            names: listed(table.series().map(Quoted)).unwrap_or_default(),
            labels,
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { series, names, labels, .. } = self;
        let rows = counted(self.rows as u64, "row");
        let missing = counted(self.missing, "missing cell");
        write!(f, "{series} series ({names}), {rows} {labels}, {missing}")
    }
}

fn describe_rounding(series: &str, scale: i32) -> String {
    let series = Quoted(series);
    match u64::try_from(scale) {
        Ok(places) => format!("{series} to {}", counted(places, "decimal place")),
        Err(_) => format!("{series} to multiples of 1e{}", -scale),
    }
}
