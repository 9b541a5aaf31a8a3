//! Tries a separator on the first lines of a list.

use std::{cmp::Reverse, collections::BTreeMap};

use super::cells::Dialect;
use crate::{
    input::{Quoting, trim},
    records::import::options::Options,
};

/// How the lines fare in one dialect.
pub struct Trial {
    pub dialect: Dialect,
    /// The number of cells in each row.
    widths: Vec<usize>,
    pub first_cell_bytes: usize,
    /// The lines in which the first separator reads as it does in a sentence.
    punctuated: usize,
}

impl Trial {
    /// Lets quoted cells hold line ends, if that makes more rows agree in width.
    pub fn best(separator: char, lines: &[&str]) -> Self {
        let usual = Self::new(Dialect::of(separator), lines);
        let spanning = Self::new(Dialect { separator, quoting: Quoting::WholeCells }, lines);
        let odd = |trial: &Self| trial.widths.len() - trial.agreeing();
        // A spreadsheet saves a cell with a line end in quotes, while `"Weird Al` may open a plain
        // key.
        let is_tabular = matches!(separator, '\t' | '|');
        if is_tabular && odd(&spanning) == 0 && odd(&usual) > 0 { spanning } else { usual }
    }

    fn new(dialect: Dialect, lines: &[&str]) -> Self {
        let mut trial = Self { dialect, widths: Vec::new(), first_cell_bytes: 0, punctuated: 0 };
        let mut splitter = dialect.splitter();
        for line in lines {
            splitter.split(line);
            if let Some(row) = splitter.finished() {
                trial.widths.push(row.len());
                trial.first_cell_bytes += row.get(0).len();
                trial.punctuated += usize::from(is_punctuated(line, dialect.separator));
            }
        }
        if splitter.stray_quote || splitter.open_cell.is_some() {
            // The lines that a quotation mark swallowed count as rows that it failed to part.
            trial.widths.push(1);
        }
        trial
    }

    /// Whether the separator splits at least `percent` of the rows.
    pub fn parts(&self, percent: usize) -> bool {
        let parted = self.widths.iter().filter(|&&width| width > 1).count();
        parted > 0 && parted * 100 >= self.widths.len() * percent
    }

    /// Whether it parts nearly all rows, and not as punctuation does.
    pub fn is_sound(&self) -> bool {
        // One line in ten may be a title or a bare key. `Smith, John` on most lines is a list of
        // names.
        self.parts(90) && self.punctuated * 2 <= self.widths.len()
    }

    /// The commonest width of the rows that it parts, and how many have it.
    fn commonest(&self) -> Option<(usize, usize)> {
        let mut counts = BTreeMap::new();
        for &width in self.widths.iter().filter(|&&width| width > 1) {
            *counts.entry(width).or_insert(0) += 1;
        }
        counts.into_iter().max_by_key(|&(width, count)| (count, Reverse(width)))
    }

    fn agreeing(&self) -> usize {
        self.commonest().map_or(0, |(_, count)| count)
    }

    /// The number of columns, where no header has been found by its names.
    pub fn width(&self, options: &Options) -> usize {
        let widths = self.widths.iter().copied();
        let widest = widths.clone().max().unwrap_or(1);
        let width = match self.dialect.separator {
            _ if options.header == Some(true) => widths.clone().find(|&width| width > 1),
            '\t' => Some(widest),
            // The last column is often free text, in which these mean nothing.
            ' ' | ':' => widths.filter(|&width| width > 1).min(),
            _ => self.commonest().map(|(width, _)| width),
        };
        width.unwrap_or(1).max(options.highest_column().min(widest))
    }
}

/// Whether the first `separator` stands between words as in "Smith, John".
fn is_punctuated(line: &str, separator: char) -> bool {
    let Some((before, after)) = trim(line).split_once(separator) else { return false };
    let word_follows = after.strip_prefix(' ').is_some_and(|s| s.starts_with(char::is_alphabetic));
    let is_word = before.chars().all(|c| c.is_alphabetic() || matches!(c, '\'' | '-'));
    let is_prose = (is_word || before.contains(' ')) && !before.ends_with([' ', '"']);
    matches!(separator, ',' | ';') && word_follows && is_prose
}
