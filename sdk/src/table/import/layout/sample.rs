//! The first rows of a grid, from which its layout is judged.

use std::{collections::HashMap, hash::Hash, ops::ControlFlow};

use super::{profile::Profile, sampled::Sampled};
use crate::{
    input::{Grid, Parting, Row},
    table::import::{
        error::Result,
        numbers::{CellReader, Kind},
        purpose::Purpose,
        wording::is_dated,
    },
};

/// Enough rows to outnumber any titles and footnotes.
const ROWS: usize = 1000;
/// Where rows have thousands of cells, three of them will do once they take this much memory.
const BYTES: usize = 8 << 20;
/// What a row counts for beside its cells. It is fixed, so that every machine takes the same sample.
const ROW_OVERHEAD: usize = 176;

pub struct Sample {
    pub purpose: Purpose,
    pub parting: Parting,
    /// The rows that are not comments.
    pub rows: Vec<Sampled>,
    pub comments: Comments,
    /// The most common number of cells among rows that hold a number.
    pub width: usize,
    /// The columns that mostly hold numbers, leaving out the first, which may be of labels.
    pub numeric: Vec<usize>,
    /// The first column that is used.
    pub corner: usize,
    /// Whether it is a table whose first column ends in dates, or the like.
    pub dated: bool,
    /// Whether the file opens with its numbers of rows and of values, in place of a header.
    pub counted: bool,
    /// Whether the format says that the first row is the whole header.
    pub named: bool,
}

/// The comments above the first number.
#[derive(Default)]
pub struct Comments {
    pub lines: Vec<u64>,
    /// The last of them, if it could be a header behind a `#`.
    pub last: Option<Row>,
}

impl Sample {
    /// Reads until there are enough rows with numbers, or the rows take too much memory.
    pub fn take(grid: &mut dyn Grid, reader: &CellReader, purpose: Purpose) -> Result<Self> {
        let mut rows = Vec::new();
        let mut comments = Comments::default();
        let mut bytes = 0;
        let mut numbered = 0;
        let mut after_blank = false;
        let named = grid.has_header();
        let parting = grid.parting();
        grid.walk(&mut |row| {
            let mut sampled = Sampled::new(row, reader);
            after_blank |= row.after_blank;
            if named || !sampled.is_comment(parting) {
                bytes += ROW_OVERHEAD + row.bytes() + 16 * row.len();
                numbered += usize::from(sampled.has_number());
                sampled.row.after_blank = std::mem::take(&mut after_blank);
                rows.push(sampled);
            } else if numbered == 0 {
                bytes += 16;
                comments.lines.push(row.line);
                comments.last = Some(sampled.row).filter(|row| row.get(0).starts_with('#'));
            }
            let enough = numbered >= ROWS || (bytes > BYTES && numbered >= 3) || bytes > 16 * BYTES;
            if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        let counted = parting == Parting::Spaces && opens_with_counts(&rows);
        if counted {
            comments.lines.push(rows.remove(0).row.line);
        }
        Ok(Self { counted, named, ..Self::new(purpose, parting, rows, comments) })
    }

    /// The sample that the rows above this one would have given by themselves.
    pub fn above(mut self, row: usize) -> Self {
        self.rows.truncate(row);
        Self::new(self.purpose, self.parting, self.rows, self.comments)
    }

    fn new(purpose: Purpose, parting: Parting, rows: Vec<Sampled>, comments: Comments) -> Self {
        let mut data: Vec<_> = rows.iter().filter(|row| row.has_number()).collect();
        // `1,This is an estimate` could outnumber the rows of a short table.
        if !data.iter().all(|row| row.is_footnote()) {
            data.retain(|row| !row.is_footnote());
        }
        let lengths = data.iter().map(|data| data.row.len());
        let width = commonest(lengths).map_or(0, |(length, _)| length);
        let profiles = Profile::of(&data, width);
        let corner = profiles.iter().position(Profile::is_used).unwrap_or(0);
        let is_numeric = |profile: &Profile| profile.is_used() && !profile.is_text();
        let mut numeric: Vec<_> = (0..width).filter(|&at| is_numeric(&profiles[at])).collect();
        if numeric.len() > 1 && numeric[0] == corner {
            numeric.remove(0);
        }
        let labels = data.iter().map(|data| data.row.get(corner));
        let dated = purpose == Purpose::Table && ends_dated(labels);
        Self {
            purpose,
            parting,
            rows,
            comments,
            width,
            numeric,
            corner,
            dated,
            counted: false,
            named: false,
        }
    }

    /// How many of the numeric columns hold one of these kinds in the row.
    pub fn count(&self, sampled: &Sampled, kinds: &[Kind]) -> usize {
        let within = self.numeric.iter().take_while(|&&column| column < sampled.row.len());
        within.filter(|&&column| kinds.contains(&sampled.kind(column))).count()
    }

    pub fn corner_of<'r>(&self, sampled: &'r Sampled) -> &'r str {
        sampled.row.get(self.corner)
    }

    pub fn has_value(&self, sampled: &Sampled) -> bool {
        self.count(sampled, &[Kind::Number]) > 0
    }

    /// Whether the row has words over most of the numbers, or would if moved one cell right.
    /// `NA` can be a name too.
    pub fn is_worded(&self, sampled: &Sampled) -> bool {
        let one_short = self.parting != Parting::Position
            && sampled.row.len() + 1 == self.width
            && sampled.is_all_words();
        self.count(sampled, &[Kind::Word]) > 0
            && (one_short || self.mostly(sampled, &[Kind::Word, Kind::Missing]))
    }

    /// Whether more than half of the numeric columns hold one of these kinds in the row.
    pub fn mostly(&self, sampled: &Sampled, kinds: &[Kind]) -> bool {
        self.count(sampled, kinds) * 2 > self.numeric.len()
    }
}

/// Whether the first row is like word2vec's `400000 300`: how many rows, and how many values in each.
fn opens_with_counts(rows: &[Sampled]) -> bool {
    let [Sampled { row: first, .. }, Sampled { row: second, .. }, ..] = rows else { return false };
    let (Ok(count), Ok(values)) = (first.get(0).parse::<u64>(), first.get(1).parse::<usize>())
    else {
        return false;
    };
    // Over two columns of values, `1 2` is how R writes their names.
    let is_no_header = values > 2 || (values == 2 && count > 2);
    first.len() == 2 && second.len() - 1 == values && is_no_header
}

/// Whether there are dates among the labels, and nearly nothing else from the first of them on.
fn ends_dated<'a>(labels: impl Iterator<Item = &'a str>) -> bool {
    let dated: Vec<_> = labels.map(is_dated).collect();
    let first = dated.iter().position(|&dated| dated).unwrap_or(dated.len());
    let count = dated.iter().filter(|&&dated| dated).count();
    // Two in three allows for totals among the dates. The lines above the first date, such as
    // `Multiplier,1000`, must not outnumber them.
    count * 3 >= (dated.len() - first) * 2 && count >= first.max(1)
}

/// The item that occurs most often and its count, taking the greatest item in a tie.
pub fn commonest<T>(items: impl Iterator<Item = T>) -> Option<(T, usize)>
where
    T: Ord + Hash,
{
    let mut counts = HashMap::new();
    for item in items {
        *counts.entry(item).or_insert(0) += 1;
    }
    counts.into_iter().max_by(|(a, a_count), (b, b_count)| a_count.cmp(b_count).then(a.cmp(b)))
}
