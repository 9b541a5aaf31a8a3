//! Which rows of a table a sum covers. Replicas see them, so nothing here is secret.

use std::ops::Range;

use blindsum_core::Manifest;

use super::Error;
use crate::text::Quoted;

/// The rows as a reader names them. By default, they are all of them.
#[derive(Clone, Debug, Default)]
pub struct Span {
    pub from: Option<String>,
    pub to: Option<String>,
    /// How many to keep, at the end of the rows between the labels.
    pub last: Option<usize>,
}

impl Span {
    /// The rows to ask for, and the mistake in the labels, if there is one.
    ///
    /// A label that does not fit leaves its end open, so that the retrieval which covers the mistake
    /// is that of a reader who gave no such label.
    pub fn find(&self, table: &Manifest) -> (Range<usize>, Option<Error>) {
        let count = table.labels().len();
        let mut mistake = None;
        let mut rows_with = |label: &Option<String>| {
            let label = label.as_ref()?;
            let rows = first_to_last(table, label);
            if rows.is_none() {
                mistake.get_or_insert(Error::UnknownLabel { label: label.clone(), hint: None });
            }
            rows
        };
        let mut start = rows_with(&self.from).map_or(0, |rows| rows.start);
        let end = rows_with(&self.to).map_or(count, |rows| rows.end);
        if start >= end {
            let label = |row| table.label(row).unwrap_or_default().to_owned();
            mistake =
                Some(Error::Backwards { from: label(start), to: label(end.saturating_sub(1)) });
            start = 0;
        }
        let kept = self.last.unwrap_or(count).min(end - start);
        (end - kept..end, mistake)
    }
}

/// The rows from the first with this label to the last. It reads every label, found or not.
fn first_to_last(table: &Manifest, label: &str) -> Option<Range<usize>> {
    let rows = table.labels().enumerate().filter(|&(_, other)| other == label);
    rows.map(|(row, _)| row..row + 1).reduce(|earlier, later| earlier.start..later.end)
}

/// Adds to an unknown label its neighbours, such as the trading days around a Sunday, or else the
/// table's first and last.
pub fn with_hint(mistake: Error, table: &Manifest) -> Error {
    let Error::UnknownLabel { label, .. } = mistake else { return mistake };
    let is_sorted = table.labels().is_sorted() || table.labels().is_sorted_by(|a, b| a >= b);
    let below = table.labels().filter(|&other| other < label.as_str()).max();
    let above = table.labels().filter(|&other| other > label.as_str()).min();
    let hint = match (below, above) {
        (Some(below), Some(above)) if is_sorted => {
            format!("the nearest are {} and {}", Quoted(below), Quoted(above))
        }
        _ => {
            let first = table.labels().next().unwrap_or_default();
            let last = table.labels().last().unwrap_or_default();
            format!("its labels run from {} to {}", Quoted(first), Quoted(last))
        }
    };
    Error::UnknownLabel { label, hint: Some(hint) }
}
