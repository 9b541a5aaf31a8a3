//! Reads the names of the columns from a header of one line or several.

use std::collections::HashSet;

use super::{header::Place, sample::Sample, sampled::Sampled};
use crate::{
    input::{Parting, Row, listing::LineSet},
    table::import::{
        note::Note,
        numbers::Kind::{Number, Word},
        options::Setting,
        purpose::Purpose,
        wording::{is_dated, is_prose, names_labels, starts_annotation, starts_with_digit},
    },
};

pub struct Header {
    /// The line that gave the names, if there is one.
    pub row: Option<Row>,
    /// A name for each column up to the last that has one.
    pub names: Vec<String>,
    /// The index in the sample of the first row below the header.
    pub body: usize,
    pub notes: Vec<Note>,
}

impl Header {
    pub fn read(sample: &Sample, place: Place) -> Self {
        let top = match place {
            Place::Row(top) | Place::Comment(_, top) | Place::Absent(top) => top,
        };
        let mut header = match place {
            Place::Row(first) if sample.named => Self::new(&sample.rows[first].row, first + 1),
            Place::Row(first) => Self::from_block(sample, first),
            Place::Comment(row, body) => Self::from_comment(sample, row, body),
            Place::Absent(body) => Self::absent(sample, body),
        };
        if header.is_one_short(sample) {
            header.names.insert(0, String::new());
            header
                .notes
                .push(Note::new("the header is one cell short, so it starts over column 2"));
        }

        let used = header.row.as_ref().map(|row| row.line);
        let mut above: Vec<_> = sample.rows[..top].iter().map(|sampled| sampled.row.line).collect();
        above.extend(sample.comments.lines.iter().filter(|&&line| Some(line) != used));
        above.sort_unstable();
        if let Some(lines) = LineSet::from_iter(above).describe() {
            let note = Note::new(format!("skipped {lines} above the data"));
            header.notes.insert(0, note.see(Setting::SkipRows(None)));
        }
        header
    }

    fn new(row: &Row, body: usize) -> Self {
        let names = row.iter().take(row.extent()).map(String::from).collect();
        Self { row: Some(row.clone()), names, body, notes: Vec::new() }
    }

    fn absent(sample: &Sample, body: usize) -> Self {
        let mut notes = Vec::new();
        if sample.purpose == Purpose::Table {
            let note = Note::new("found no header, so columns go by their numbers");
            notes.push(note.see(Setting::Header(None)));
        }
        Self { row: None, names: Vec::new(), body, notes }
    }

    fn from_comment(sample: &Sample, row: &Row, body: usize) -> Self {
        let mut header = Self::new(row, body);
        if row.len() > sample.width {
            header.names.remove(0);
        } else {
            header.names[0] = row.get(0).trim_start_matches(['#', ' ']).to_owned();
        }
        let note = Note::new(format!("took the names from the comment on line {}", row.line));
        header.notes.push(note.see(Setting::Header(Some(false))));
        header
    }

    /// Takes the row at `first` together with the lines under it that are still header. One line
    /// of that block gives the names, unless they repeat: then all its lines are joined.
    fn from_block(sample: &Sample, first: usize) -> Self {
        let Sample { rows, corner, .. } = sample;
        let below = rows[first + 1..].iter().enumerate();
        let more = below.take_while(|(index, row)| continues(sample, row, *index > 0)).count();
        let block: Vec<_> = rows[first..=first + more].iter().map(|sampled| &sampled.row).collect();
        let row = naming_line(sample, &block);
        let mut header = Self::new(row, first + more + 1);

        // `,North,,South,` above `year,rye,oats,rye,oats`.
        let groups = rows[..first].last().map(|above| &above.row);
        let groups = groups.filter(|above| above.extent() > corner + 1 && !row.after_blank);
        if has_repeats(sample, row) && (more > 0 || groups.is_some()) {
            header.join(corner + 1, groups, &block);
            let text =
                format!("joined the header's lines, since names repeat on line {}", row.line);
            header.notes.push(Note::new(text));
        } else {
            let others = block.iter().map(|other| other.line).filter(|&line| line != row.line);
            if let Some(others) = LineSet::from_iter(others).describe() {
                let text =
                    format!("took the names from line {}, and skipped header {others}", row.line);
                header.notes.push(Note::new(text));
            }
        }
        // A data frame writes the name of its index on a line of its own, below the others.
        if let Some(name) = header.names.get_mut(*corner)
            && let [_, .., last] = block.as_slice()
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
            let above = groups.map_or("", |row| row.get(column));
            if !above.is_empty() {
                group = above;
            }
            let mut parts = vec![group];
            parts.extend(block.iter().map(|row| row.get(column)));
            parts.retain(|part| !part.is_empty());
            *name = parts.join(" ");
        }
    }

    /// Whether it leaves out the cell over the labels, as R does.
    fn is_one_short(&self, sample: &Sample) -> bool {
        let Some(row) = &self.row else { return false };
        let Some(first) = self.names.first() else { return false };
        let data = || sample.rows[self.body..].iter().filter(|row| row.has_number());
        let longer = data().filter(|other| other.row.len() > row.len()).count();
        let fuller = data().filter(|other| other.row.extent() == self.names.len() + 1).count();
        let rows = data().count();
        // Under `date,price`, a third cell is the work of an unquoted comma.
        let slipped = sample.parting == Parting::Separator(',') && names_labels(first);
        let possible = sample.parting != Parting::Position && !first.is_empty() && !slipped;
        // Most rows must be longer, so that one slip is an error. A quarter must fill the extra
        // cell, so that separators at the ends of lines do not count.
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
    // A single column has only `(kg)` to go by.
    if sample.numeric.contains(&sample.corner) {
        return starts_annotation(corner);
    }
    // `,t,kg`.
    if corner.is_empty() {
        return true;
    }
    match (sample.purpose, sample.count(row, &[Word])) {
        // `Symbol,Units` below a line of titles. `AAPL,n/a` is a holding.
        (Purpose::Weights, words) => words > 0 && names_labels(corner),
        // `Date,,` as the third line that yfinance writes. As the second, `Al,,` is a row.
        (Purpose::Table, 0) => is_third && (names_labels(corner) || stands_out),
        // `Unit:,t,t`, `Ticker,A,B` or `Key,r,o`. One word, as in `Al,oops`, is a mistyped number.
        (Purpose::Table, words) => {
            let describes = starts_annotation(corner) || names_labels(corner);
            describes || stands_out || (words > 1 && sample.is_worded(row))
        }
    }
}

/// The line of the block that names each column once, preferring names to titles and units.
fn naming_line<'r>(sample: &Sample, block: &[&'r Row]) -> &'r Row {
    let complete = |row: &Row| sample.numeric.iter().all(|&column| !row.get(column).is_empty());
    let mut candidates = block.to_vec();
    candidates.retain(|row| complete(row) && !has_repeats(sample, row));
    let corner = |row: &'r Row| row.get(sample.corner);

    if let Some(row) = candidates.iter().find(|row| names_labels(corner(row))) {
        return row;
    }
    // Above a single series, settings such as `Station,Kiel` are as wide as the header.
    if let Some(last) = candidates.last()
        && sample.numeric.len() == 1
    {
        let ends_block = last.line == block[block.len() - 1].line;
        let describes = corner(last).is_empty() || starts_annotation(corner(last));
        if ends_block && !describes {
            return last;
        }
    }
    // `year,rye,oats` before `Prices of grain,yearly,in euros`.
    let terse = candidates.iter().find(|row| !is_prose(corner(row)));
    terse.or(candidates.first()).unwrap_or(&block[0])
}

fn has_repeats(sample: &Sample, row: &Row) -> bool {
    let mut seen = HashSet::new();
    let mut names = sample.numeric.iter().map(|&column| row.get(column));
    names.any(|name| !name.is_empty() && !seen.insert(name))
}
