//! Works out which character parts the cells of a text file.
//!
//! Every candidate splits the first lines, and scores for each line from which it splits off a
//! value. The first candidate that comes near the best score wins, so the caller puts last those
//! that also occur within cells.

use super::splitter::Splitter;
use crate::input::{
    error::{Fault, Result},
    limits,
    lines::Lines,
    row::trim,
};

/// No line holds a line end, so as a separator it stands for a single column.
pub const ONE_COLUMN: char = '\n';

pub struct Found {
    pub separator: char,
    /// Whether the lines are taken whole, although a space would part every one of them.
    pub could_be_spaces: bool,
}

impl From<char> for Found {
    fn from(separator: char) -> Self {
        Self { separator, could_be_spaces: false }
    }
}

pub fn find(
    mut lines: Lines,
    candidates: &[char],
    quote: Option<char>,
    is_value: fn(&str) -> bool,
) -> Result<Found> {
    let mut trials: Vec<_> =
        candidates.iter().map(|&separator| Trial::new(separator, quote)).collect();
    let mut best = 0;
    let mut bytes = 0;
    // Under a heading with no comma, lines like `1,5` are one column as well as they are two.
    let mut has_heading = false;
    let mut commas_only_in_values = true;
    let mut first_comma = None;

    while let Some(line) = lines.next()? {
        if let Some(separator) = declared(line) {
            return Ok(separator.into());
        }
        // A comment such as `# made 3 May; 2 rows` has separators of its own.
        if line.starts_with("# ") || line.starts_with("##") || trim(line).is_empty() {
            continue;
        }
        for trial in &mut trials {
            trial.add(line, is_value);
            best = best.max(trial.score);
        }
        bytes += line.len();
        if line.contains(',') {
            commas_only_in_values &= is_value(trim(line));
            first_comma.get_or_insert(lines.number);
        } else if first_comma.is_none() {
            has_heading = true;
        }
        // 200 rows outvote any titles. Four must do where each has thousands of cells, as in a gene
        // matrix, and a file with no values is not read to its end.
        if best >= 200 || (best >= 4 && bytes > 1 << 20) || bytes > limits::ROW_BYTES {
            break;
        }
    }

    let winner = trials.iter().find(|trial| trial.rivals(best));
    let separator = winner.map_or(',', |trial| trial.separator);
    // `1 234` on every line is one number, or two.
    let could_be_spaces = winner.is_some_and(|winner| {
        let parts_all = |trial: &Trial| trial.separator == ' ' && trial.parted == winner.parted;
        separator == ONE_COLUMN && trials.iter().any(parts_all)
    });
    match first_comma {
        Some(line) if separator == ',' && has_heading && commas_only_in_values => {
            Err(Fault::AmbiguousSeparator.at(line))
        }
        _ => Ok(Found { separator, could_be_spaces }),
    }
}

/// The separator in Excel's `sep=;` line.
pub fn declared(line: &str) -> Option<char> {
    let mut rest = line.trim_matches('"').strip_prefix("sep=")?.chars();
    let separator = rest.next()?;
    let stands_alone = rest.all(|other| other == separator);
    (stands_alone && !separator.is_alphanumeric()).then_some(separator)
}

/// How one candidate fares.
struct Trial {
    separator: char,
    splitter: Splitter,
    /// Lines that it splits.
    parted: usize,
    /// Lines from which it splits off a value.
    score: usize,
}

impl Trial {
    fn new(separator: char, quote: Option<char>) -> Self {
        Self { separator, splitter: Splitter::with_quote(separator, quote), parted: 0, score: 0 }
    }

    fn add(&mut self, line: &str, is_value: fn(&str) -> bool) {
        self.splitter.split(line);
        if let Some(row) = self.splitter.finished()
            && (row.len() > 1 || self.separator == ONE_COLUMN)
        {
            self.parted += 1;
            self.score += usize::from(row.iter().any(is_value));
        }
    }

    /// Whether it does nearly as well as the `best` score. In `Al;1,5` a comma splits off a value
    /// from every line, and a semicolon none from `Bo;n/a,x`, so half of the score will do. It must
    /// part three lines in four, or the `;` of a few remarks would beat the commas of a table.
    fn rivals(&self, best: usize) -> bool {
        self.score > 0 && self.score * 2 >= best && self.parted * 4 >= best * 3
    }
}
