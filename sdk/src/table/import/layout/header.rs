//! Tells the header from the titles above it and from the data below.
//!
//! The header is no lower than the first row that is mostly numbers. It is the line of words that
//! covers most columns of numbers. Failing that it is that first row, if its numbers are surely
//! names; then a comment just above the data; then a line that lacks only the cell over the labels.
//! A first row that could be names as well as data is an error, never a guess.

use super::{sample::Sample, sampled::Sampled};
use crate::{
    input::{Parting, Row},
    table::import::{
        error::{Fault, Result},
        numbers::{
            Kind::{Missing, Number, Word},
            is_number,
        },
        options::{Label, Options},
        purpose::Purpose,
        wording::{
            YEARS, is_credit, is_dated, is_prose, is_remark, joins_sentence, names_labels,
            names_month, names_series, starts_annotation, starts_with_digit,
        },
    },
};

/// Where the header is. Each index is into the sample's rows.
pub enum Place<'a> {
    Row(usize),
    /// In a comment just above this row.
    Comment(&'a Row, usize),
    /// Nowhere, and the data starts with this row.
    Absent(usize),
}

pub fn find<'a>(sample: &'a Sample, options: &Options) -> Result<Place<'a>> {
    if sample.named && !sample.rows.is_empty() {
        return Ok(Place::Row(0));
    }
    let rows = &sample.rows;
    let sparse = rows.iter().position(|row| sample.has_value(row)).ok_or(Fault::NoNumbers)?;
    let dense = rows.iter().position(|row| sample.mostly(row, &[Number])).unwrap_or(sparse);
    let search = Search { sample, options, dense };
    let start = search.start_of_data();
    if options.header == Some(false) || (sample.counted && options.header.is_none()) {
        return Ok(Place::Absent(start.min(sparse)));
    }

    match search.fullest_line_of_words() {
        Some(_) if search.is_years_under_a_title() => return Ok(Place::Row(dense)),
        Some(index) => return Ok(Place::Row(index)),
        None if search.numbers_are_names() => return Ok(Place::Row(dense)),
        None => {}
    }
    if let Some(comment) = search.commented_header(start) {
        Ok(Place::Comment(comment, start))
    } else if search.has_short_header(start) {
        Ok(Place::Row(start - 1))
    } else if search.numbers_could_be_names() {
        Err(Fault::AmbiguousHeader.at(rows[dense].row.line))
    } else {
        Ok(Place::Absent(start))
    }
}

struct Search<'a, 'o> {
    sample: &'a Sample,
    options: &'o Options,
    /// The first row that is mostly numbers. The header is this row or above it.
    dense: usize,
}

impl<'a> Search<'a, '_> {
    /// Where the data starts if there is no header, counting sparse rows above the first dense one.
    fn start_of_data(&self) -> usize {
        let rows = &self.sample.rows;
        let mut start = self.dense;
        while start > 0 && !rows[start].row.after_blank && self.is_sparse_data(&rows[start - 1]) {
            start -= 1;
        }
        start
    }

    /// Whether the row has a value, or else the full width and nothing of a title.
    fn is_sparse_data(&self, sampled: &Sampled) -> bool {
        let lead = sampled.row.lead();
        let is_full = sampled.row.len() == self.sample.width;
        self.sample.has_value(sampled) || (is_full && !is_remark(lead) && !is_prose(lead))
    }

    /// The row that names the most columns: the first, unless a blank line sets a later one apart.
    fn fullest_line_of_words(&self) -> Option<usize> {
        let sample = self.sample;
        let mut best = None;
        let mut best_cover = 0;
        let mut parted = false;
        for (index, row) in sample.rows[..=self.dense].iter().enumerate() {
            if best_cover == sample.numeric.len() && sample.has_value(row) {
                break;
            }
            parted |= row.row.after_blank;
            let corner = sample.corner_of(row);
            // `Unit:,t,t` or `2022,oops,oops` may be fuller than the header, and does not replace
            // it.
            let subordinate = starts_with_digit(corner) || starts_annotation(corner);
            let cover = sample.count(row, &[Word, Missing, Number]);
            // `Station,Kiel,north`, a blank line, and then `year,rye,oats`.
            let better = cover > best_cover || (cover == best_cover && parted);
            let worded = sample.is_worded(row) || self.is_partly_worded(index);
            if worded && better && (best.is_none() || !subordinate) {
                best = Some(index);
                best_cover = cover;
                parted = false;
            }
        }
        best
    }

    /// Whether the row is a header in which some series go by numbers, as on the Tokyo exchange.
    fn is_partly_worded(&self, index: usize) -> bool {
        let sample = self.sample;
        let row = &sample.rows[index];
        let corner = sample.corner_of(row);
        let leads = index == 0
            && sample.purpose == Purpose::Table
            && !starts_with_digit(corner)
            && !is_dated(corner);
        let complete = sample.count(row, &[Word, Missing, Number]) == sample.numeric.len();
        complete && sample.count(row, &[Word]) > 0 && (leads || names_labels(corner))
    }

    /// The numbers of the dense row, if they are whole and rising, and data follows them.
    fn rising(&self) -> Vec<i64> {
        let row = &self.sample.rows[self.dense];
        let columns = self.sample.numeric.iter().filter(|&&column| row.kind(column) == Number);
        let numbers: Option<Vec<_>> = columns.map(|&at| row.row.get(at).parse().ok()).collect();
        match numbers {
            Some(numbers) if numbers.is_sorted_by(|a, b| a < b) && self.next_data().is_some() => {
                numbers
            }
            _ => Vec::new(),
        }
    }

    /// How many years the dense row holds, if its numbers are nothing else.
    fn years(&self) -> usize {
        let rising = self.rising();
        if rising.iter().all(|year| YEARS.contains(year)) { rising.len() } else { 0 }
    }

    fn next_data(&self) -> Option<&Sampled> {
        self.sample.rows[self.dense + 1..].iter().find(|row| self.sample.has_value(row))
    }

    /// Whether the dense row is a header of years, although a line of words stands above it.
    fn is_years_under_a_title(&self) -> bool {
        let row = &self.sample.rows[self.dense];
        let corner = self.sample.corner_of(row);
        // `farm,2023,2024` after a title and a blank line. Under `id` or `name`, one year will do.
        let set_apart = row.row.after_blank && !starts_with_digit(corner);
        self.sample.purpose == Purpose::Table
            && ((self.years() > 0 && names_labels(corner)) || (self.years() > 1 && set_apart))
    }

    /// Whether the dense row is surely a header of years, ages or the like.
    fn numbers_are_names(&self) -> bool {
        let sample = self.sample;
        let Some(below) = self.next_data() else { return false };
        let row = &sample.rows[self.dense];
        let corner = sample.corner_of(row);
        let label = sample.corner_of(below);
        // `,0,1` has an empty corner, above rows that have labels.
        if self.options_make_header(&row.row) || (corner.is_empty() && !label.is_empty()) {
            return true;
        }
        match sample.purpose {
            // `ID,2000` is a holding.
            Purpose::Weights => names_series(corner) || (names_labels(corner) && self.years() > 1),
            Purpose::Table if row.kind(sample.corner) == Number => counts_from_zero(&row.row),
            // `2024-01,3,4` is data.
            Purpose::Table if starts_with_digit(corner) => false,
            // `id,5,1`; `Maturity,5,1` above dates; `farm,2023,2024`; or `when,7203,6758,a`.
            Purpose::Table => {
                names_labels(corner)
                    || starts_with_digit(label)
                    || self.years() > 1
                    || sample.count(row, &[Word]) > 0
            }
        }
    }

    /// Whether the options say that there is a header, or name one of the row's cells as a column.
    fn options_make_header(&self, row: &Row) -> bool {
        let Options { label, values, pivot, header, .. } = self.options;
        let is_cell =
            |name: &String| !starts_with_digit(name) && row.iter().any(|cell| cell == name);
        let holds_label = matches!(label, Label::Column(name) if is_cell(name));
        *header == Some(true) || holds_label || values.iter().chain(pivot).any(is_cell)
    }

    /// Whether the row is like `Al,10,20`, which could be ages as well as counts.
    fn numbers_could_be_names(&self) -> bool {
        let corner = self.sample.corner_of(&self.sample.rows[self.dense]);
        let plausible = self.rising().len() > 1 || self.years() > 0;
        self.sample.purpose == Purpose::Table && plausible && !starts_with_digit(corner)
    }

    /// A comment such as `# year rye oats` directly above the data, as numpy writes a header.
    fn commented_header(&self, start: usize) -> Option<&'a Row> {
        let Sample { comments, rows, width, parting, .. } = self.sample;
        let comment = comments.last.as_ref()?;
        let mark_apart = *parting == Parting::Spaces && comment.get(0) == "#";
        let fits = comment.len() == width + usize::from(mark_apart);
        let is_names = !reads_as_sentence(comment, *parting);
        (fits && is_names && comment.line + 1 == rows[start].row.line).then_some(comment)
    }

    /// Whether the line above the data names one or two columns, with no cell over the labels.
    fn has_short_header(&self, start: usize) -> bool {
        let Sample { rows, width, parting, .. } = self.sample;
        let Some(Sampled { row: above, .. }) = rows[..start].last() else { return false };
        let titles =
            rows[start].row.after_blank || is_remark(above.lead()) || is_prose(above.lead());
        above.len() + 1 == *width && *parting != Parting::Position && !titles
    }
}

/// Whether a comment is running text, although it has as many cells as the table has columns.
fn reads_as_sentence(comment: &Row, parting: Parting) -> bool {
    let mut cells = comment.iter().map(|cell| cell.trim_start_matches(['#', ' ']));
    let first = cells.find(|cell| !cell.is_empty()).unwrap_or_default();
    if names_labels(first) {
        return false;
    }
    // `# Source: our office`, or `# Prices, yearly, as the office gave them.`
    let last = comment.get(comment.len() - 1);
    if is_credit(first) || (last.ends_with('.') && is_prose(last)) {
        return true;
    }
    // `# Written 3 May 2020`, but not `# wavelength ref 10 20`.
    let has_date = comment.iter().any(names_month) && comment.iter().any(is_number);
    // `# Height of the tide`, but not `# team won for against`.
    let joints = comment.iter().filter(|word| joins_sentence(word)).count();
    parting == Parting::Spaces && (has_date || joints > 1)
}

/// A data frame names the columns of an array 0, 1, 2 and so on.
fn counts_from_zero(row: &Row) -> bool {
    row.len() > 2 && row.iter().zip(0..).all(|(cell, index)| cell.parse() == Ok(index))
}
