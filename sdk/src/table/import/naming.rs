//! Reads the names of the columns from a header of one line or several.

use std::collections::HashSet;

use super::{
    Purpose,
    cell::Kind::{Number, Word},
    header::Place,
    row::{Parting, Row},
    sample::{Sample, Sampled},
    summary::LineSet,
    wording::{is_dated, is_prose, names_labels, starts_annotation, starts_with_digit},
};

pub(super) struct Header {
    /// The line that gave the names, if there is one.
    pub row: Option<Row>,
    /// A name for each column up to the last that has one.
    pub names: Vec<String>,
    /// The index in the sample of the first row below the header.
    pub body: usize,
    pub notes: Vec<String>,
}

impl Header {
    pub fn read(sample: &Sample, place: Place) -> Self {
        let (mut header, top) = match place {
            Place::Row(first) => (Self::from_block(sample, first), first),
            Place::Comment(row, body) => (Self::from_comment(sample, row, body), body),
            Place::Absent(body) => {
                let note = "found no header, so columns go by their numbers (see --header)";
                let notes = Vec::from_iter((sample.purpose == Purpose::Table).then(|| note.into()));
                (Self { row: None, names: Vec::new(), body, notes }, body)
            }
        };
        if header.is_one_short(sample) {
            header.names.insert(0, String::new());
            header.notes.push("the header is one cell short, so it starts over column 2".into());
        }

        let used = header.row.as_ref().map(|row| row.line);
        let mut above: Vec<_> = sample.rows[..top].iter().map(|sampled| sampled.row.line).collect();
        above.extend(sample.comments.lines.iter().filter(|&&line| Some(line) != used));
        above.sort_unstable();
        if let Some(lines) = LineSet::from_iter(above).describe() {
            header.notes.insert(0, format!("skipped {lines} above the data (see --skip-rows)"));
        }
        header
    }

    fn new(row: &Row, body: usize) -> Self {
        let names = row.iter().take(row.extent()).map(String::from).collect();
        Self { row: Some(row.clone()), names, body, notes: Vec::new() }
    }

    fn from_comment(sample: &Sample, row: &Row, body: usize) -> Self {
        let mut header = Self::new(row, body);
        if row.len() > sample.width {
            header.names.remove(0);
        } else {
            header.names[0] = row.get(0).trim_start_matches(['#', ' ']).to_owned();
        }
        header
    }

    fn from_block(sample: &Sample, first: usize) -> Self {
        let Sample { rows, corner, .. } = sample;
        let below = rows[first + 1..].iter().enumerate();
        let more = below.take_while(|(index, row)| continues(sample, row, *index > 0)).count();
        let block: Vec<_> = rows[first..=first + more].iter().map(|sampled| &sampled.row).collect();
        let row = naming_line(sample, &block);
        let mut header = Self::new(row, first + more + 1);

        let groups = rows[..first].last().map(|above| &above.row);
        let groups = groups.filter(|above| above.extent() > corner + 1 && !row.after_blank);
        if has_repeats(sample, row) && (more > 0 || groups.is_some()) {
            header.join(corner + 1, groups, &block);
            let line = row.line;
            header
                .notes
                .push(format!("joined the header's lines, since names repeat on line {line}"));
        } else {
            let others = block.iter().map(|other| other.line).filter(|&line| line != row.line);
            header.notes.extend(LineSet::from_iter(others).describe().map(|others| {
                format!("took the names from line {}, and skipped header {others}", row.line)
            }));
        }
        // A data frame writes the name of its index on a line of its own, below the others.
        if let (Some(name), [_, .., last]) = (header.names.get_mut(*corner), block.as_slice())
            && last.extent() == corner + 1
        {
            *name = last.get(*corner).to_owned();
        }
        header
    }

    /// Names each column by all the lines over it. A group's name reaches to the next group.
    fn join(&mut self, from: usize, groups: Option<&Row>, block: &[&Row]) {
        let mut group = "";
        for (column, name) in self.names.iter_mut().enumerate().skip(from) {
            let above = groups.map(|row| row.get(column));
            group = above.filter(|cell| !cell.is_empty()).unwrap_or(group);
            let parts = std::iter::once(group).chain(block.iter().map(|row| row.get(column)));
            *name = parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
        }
    }

    /// Whether it leaves out the cell over the labels, as R does.
    fn is_one_short(&self, sample: &Sample) -> bool {
        let (Some(row), Some(first)) = (&self.row, self.names.first()) else { return false };
        let data = || sample.rows[self.body..].iter().filter(|row| row.has_number());
        let longer = data().filter(|other| other.row.len() > row.len()).count();
        let fuller = data().filter(|other| other.row.extent() == self.names.len() + 1).count();
        let rows = data().count();
        // Under `date,price`, a third cell is the work of an unquoted comma.
        let slipped = sample.parting == Parting::Separator(',') && names_labels(first);
        let possible = sample.parting != Parting::Position && !first.is_empty() && !slipped;
        possible && longer * 2 > rows && fuller * 4 > rows
    }
}

/// Whether a row under the header is more header, rather than data that lacks its numbers.
fn continues(sample: &Sample, row: &Sampled, is_third: bool) -> bool {
    let corner = sample.corner_of(row);
    if row.kind(sample.corner) == Number || starts_with_digit(corner) {
        return false;
    }
    let stands_out = sample.dated && !is_dated(corner);
    if sample.has_value(row) {
        // Such as `Multiplier,1000` in a stack of lines that describe each series.
        return stands_out && (is_third || starts_annotation(corner));
    }
    if sample.numeric.contains(&sample.corner) {
        return starts_annotation(corner);
    }
    corner.is_empty()
        || match (sample.purpose, sample.count(row, &[Word])) {
            (Purpose::Weights, words) => words > 0 && names_labels(corner),
            (Purpose::Table, 0) => is_third && (names_labels(corner) || stands_out),
            (Purpose::Table, words) => {
                let describes = starts_annotation(corner) || names_labels(corner);
                describes || stands_out || (words > 1 && sample.is_worded(row))
            }
        }
}

/// The line of the block that names each column once, preferring names to titles and units.
fn naming_line<'r>(sample: &Sample, block: &[&'r Row]) -> &'r Row {
    let complete = |row: &Row| sample.numeric.iter().all(|&column| !row.get(column).is_empty());
    let lines = || block.iter().copied().filter(|row| complete(row) && !has_repeats(sample, row));
    let corner = |row: &'r Row| row.get(sample.corner);
    // Above a single series, settings such as `Station,Kiel` are as wide as the header.
    let last = lines().next_back().filter(|row| {
        let describes = corner(row).is_empty() || starts_annotation(corner(row));
        sample.numeric.len() == 1 && row.line == block[block.len() - 1].line && !describes
    });
    (lines().find(|row| names_labels(corner(row))))
        .or(last)
        .or_else(|| lines().find(|row| !is_prose(corner(row))))
        .or_else(|| lines().next())
        .unwrap_or(block[0])
}

fn has_repeats(sample: &Sample, row: &Row) -> bool {
    let mut seen = HashSet::new();
    let mut names = sample.numeric.iter().map(|&column| row.get(column));
    names.any(|name| !name.is_empty() && !seen.insert(name))
}
