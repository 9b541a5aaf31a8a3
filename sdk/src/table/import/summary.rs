//! What an import understood, and everything that it left out or changed.

use std::fmt;

use crate::table::{Table, text::Quoted};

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
    pub(super) fn new(table: &Table, origin: &str, mut notes: Vec<String>) -> Self {
        let rounded = table.rounded().map(|(name, scale)| match scale {
            0.. => format!("{} to {}", Quoted(name), counted(scale as u64, "decimal place")),
            _ => format!("{} to multiples of 1e{}", Quoted(name), -scale),
        });
        if let Some(rounded) = listed(rounded) {
            notes.push(format!("rounded series that need more than 18 digits: {rounded}"));
        }
        let labels = match table.labels() {
            [first, .., last] => format!("{origin} ({} to {})", Quoted(first), Quoted(last)),
            _ => origin.to_owned(),
        };
        Self {
            series: table.series().len(),
            rows: table.labels().len(),
            missing: table.missing_cells(),
            notes,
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

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few items and how many follow, or nothing if there are none.
pub(super) fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> Option<String> {
    let mut items = items.into_iter().fuse();
    let first: Vec<_> = items.by_ref().take(5).map(|item| item.to_string()).collect();
    match items.count() {
        0 => (!first.is_empty()).then(|| first.join(", ")),
        more => Some(format!("{} and {more} more", first.join(", "))),
    }
}

/// A growing set of lines, of which only the first few stretches are remembered.
#[derive(Default)]
pub(super) struct LineSet {
    stretches: Vec<(u64, u64)>,
    more: u64,
}

impl LineSet {
    /// Lines must come in order.
    pub fn insert(&mut self, line: u64) {
        let full = self.stretches.len() == 8;
        match self.stretches.last_mut() {
            Some((_, last)) if *last + 1 == line => *last = line,
            _ if full => self.more += 1,
            _ => self.stretches.push((line, line)),
        }
    }

    /// For example "line 3" or "lines 1-2, 9", or nothing if the set is empty.
    pub fn describe(&self) -> Option<String> {
        let stretch = |&(first, last): &(u64, u64)| {
            if first == last { first.to_string() } else { format!("{first}-{last}") }
        };
        let list = self.stretches.iter().map(stretch).collect::<Vec<_>>().join(", ");
        match (self.stretches.as_slice(), self.more) {
            ([], _) => None,
            ([(first, last)], _) if first == last => Some(format!("line {list}")),
            (_, 0) => Some(format!("lines {list}")),
            (_, more) => Some(format!("lines {list} and {more} more")),
        }
    }
}

impl FromIterator<u64> for LineSet {
    fn from_iter<I: IntoIterator<Item = u64>>(lines: I) -> Self {
        let mut set = Self::default();
        lines.into_iter().for_each(|line| set.insert(line));
        set
    }
}
