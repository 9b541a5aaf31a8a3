//! Works out which character parts the cells of a text file.

use super::{
    Limits, Purpose,
    delimited::{Splitter, declared_separator},
    error::{Fault, Result},
    lines::Lines,
    number::Number,
    row::trim,
};

/// No line holds a line end, so as a separator it stands for a single column.
const NONE: char = '\n';

/// The separator that sets numbers apart on most of the first lines.
pub(super) fn find(mut lines: Lines, purpose: Purpose) -> Result<char> {
    // A comma also occurs within numbers and a space within names, so these come late, and lose
    // to any earlier candidate that does nearly as well.
    let candidates: &[char] = match purpose {
        Purpose::Table => &['\t', ';', '|', ',', NONE, ' '],
        Purpose::Weights => &['\t', ';', '|', '=', ',', ':', NONE, ' '],
    };
    let mut trials: Vec<_> = candidates.iter().copied().map(Trial::new).collect();
    let (mut best, mut bytes) = (0, 0);
    // Under a heading with no comma, lines like `1,5` are one column as well as they are two.
    let (mut heading, mut commas_only_in_numbers, mut first_comma) = (false, true, None);

    while let Some(line) = lines.next()? {
        if let Some(separator) = declared_separator(line) {
            return Ok(separator);
        }
        if line.starts_with("# ") || line.starts_with("##") || trim(line).is_empty() {
            continue;
        }
        for trial in &mut trials {
            trial.add(line);
            best = best.max(trial.numbered);
        }
        bytes += line.len();
        if line.contains(',') {
            commas_only_in_numbers &= Number::read(trim(line)).is_some();
            first_comma.get_or_insert(lines.number);
        } else {
            heading |= first_comma.is_none();
        }
        if best >= 200 || (best >= 4 && bytes > 1 << 20) || bytes > Limits::ROW_BYTES {
            break;
        }
    }

    let winner = trials.iter().find(|trial| trial.rivals(best));
    match (winner.map_or(',', |trial| trial.separator), first_comma) {
        (',', Some(line)) if heading && commas_only_in_numbers => {
            Err(Fault::AmbiguousSeparator.at(line))
        }
        (separator, _) => Ok(separator),
    }
}

/// How one candidate fares.
struct Trial {
    separator: char,
    splitter: Splitter,
    /// Lines that it splits.
    parted: usize,
    /// Lines from which it splits off a number.
    numbered: usize,
}

impl Trial {
    fn new(separator: char) -> Self {
        Self { separator, splitter: Splitter::new(separator), parted: 0, numbered: 0 }
    }

    fn add(&mut self, line: &str) {
        self.splitter.split(line);
        if let Some(row) = self.splitter.finished()
            && (row.len() > 1 || self.separator == NONE)
        {
            self.parted += 1;
            self.numbered += usize::from(row.iter().any(|cell| Number::read(cell).is_some()));
        }
    }

    fn rivals(&self, best: usize) -> bool {
        self.numbered > 0 && self.numbered * 2 >= best && self.parted * 4 >= best * 3
    }
}
