//! Reads a grid twice: once to learn which columns are numbers and how they are written, and once
//! for the numbers themselves.

use super::{
    DecimalMark, Limits, Options, Purpose,
    cell::Cell,
    error::{Fault, Result},
    layout::{Layout, Role},
    marks::{Evidence, Marks},
    row::{Grid, Row},
    summary::{counted, listed},
};
use crate::table::{Decimal, text::Quoted};

/// A grid that is known to hold a table.
pub(super) struct Survey<'a> {
    grid: &'a mut dyn Grid,
    options: &'a Options,
    pub layout: Layout,
    /// The columns of numbers, each with its decimal mark.
    pub values: Vec<(usize, DecimalMark)>,
    pub rows: usize,
    pub notes: Vec<String>,
}

#[derive(Clone, Default)]
struct Tally {
    numbers: u32,
    words: u32,
    marks: u32,
    first_word: Option<Box<Word>>,
    evidence: Evidence,
}

#[derive(Clone)]
struct Word {
    line: u64,
    text: String,
    /// Whether every word of the column is this one, as a mark for missing cells would be.
    only: bool,
}

impl<'a> Survey<'a> {
    pub fn new(grid: &'a mut dyn Grid, options: &'a Options, purpose: Purpose) -> Result<Self> {
        let mut notes = Vec::new();
        let layout = Layout::find(grid, options, purpose, &mut notes)?;
        let width = layout.columns.len() as u64;
        let mut tallies = vec![Tally::default(); layout.columns.len()];
        let (mut rows, mut present, mut label_bytes) = (0, 0, 0);

        let remainder = layout.walk(grid, options, |row, cells| {
            rows += 1;
            present += layout.parting.cost(row) as u64;
            label_bytes += layout.label_of(row).len() as u64 + 4;
            Fault::limit("cells", rows * width, options.limits.cells)?;
            Fault::limit("bytes of labels", label_bytes, Limits::LABEL_BYTES)?;
            for (column, (cell, tally)) in cells.iter().zip(&mut tallies).enumerate() {
                tally.add(cell, row, column);
            }
            Ok(())
        })?;
        if rows == 0 {
            return Err(Fault::NoNumbers.into());
        }
        Fault::hollow(rows * width, present)?;
        notes.splice(0..0, grid.note());
        notes.extend(remainder.notes());

        let columns = numeric_columns(&layout, &tallies, &mut notes)?;
        let marks =
            Marks::new(layout.parting, options, columns.iter().map(|&at| &tallies[at].evidence));
        let settle = |at: usize| Ok((at, marks.settle(&tallies[at].evidence, || layout.show(at))?));
        let values = columns.into_iter().map(settle).collect::<Result<Vec<_>>>()?;
        if values.iter().any(|&(_, mark)| mark == DecimalMark::Comma)
            && options.decimal_mark.is_none()
        {
            notes.push("read the comma as the decimal mark (see --decimal-mark)".into());
        }
        Ok(Self { grid, options, layout, values, rows: rows as usize, notes })
    }

    /// Visits each row of data with its label, and a value for each column of numbers.
    pub fn read(
        &mut self,
        mut visit: impl FnMut(u64, String, &[Option<Decimal>]) -> Result<()>,
    ) -> Result<()> {
        let (layout, columns) = (&self.layout, &self.values);
        let (mut rows, mut values) = (0, Vec::with_capacity(columns.len()));
        layout.walk(self.grid, self.options, |row, cells| {
            rows += 1;
            values.clear();
            for &(column, mark) in columns {
                values.push(match cells.get(column) {
                    Some(Cell::Number(number)) => Some(number.with(mark).ok_or(Fault::Changed)?),
                    Some(Cell::Word) => return Err(Fault::Changed.into()),
                    _ => None,
                });
            }
            let label = layout.label.map_or_else(|| rows.to_string(), |at| row.get(at).to_owned());
            visit(row.line, label, &values)
        })?;
        if rows == self.rows { Ok(()) } else { Err(Fault::Changed.into()) }
    }
}

impl Tally {
    fn add(&mut self, cell: &Cell, row: &Row, column: usize) {
        match cell {
            Cell::Empty => {}
            Cell::Missing => self.marks = self.marks.saturating_add(1),
            Cell::Number(number) => {
                self.numbers = self.numbers.saturating_add(1);
                self.evidence.add(number.style, row.line);
            }
            Cell::Word => {
                self.words = self.words.saturating_add(1);
                // Enough to show and to compare, without keeping the file in memory.
                let text = row.get(column);
                let text = &text[..text.floor_char_boundary(120)];
                let word = || Box::new(Word { line: row.line, text: text.into(), only: true });
                let first = self.first_word.get_or_insert_with(word);
                first.only &= first.text == text;
            }
        }
    }

    /// Whether the column is text in which a few cells happen to be numbers, or none.
    fn is_text(&self) -> bool {
        let varied = self.first_word.as_ref().is_some_and(|word| !word.only);
        self.words > 0 && (self.numbers == 0 || (varied && self.words / 3 >= self.numbers))
    }
}

fn numeric_columns(
    layout: &Layout,
    tallies: &[Tally],
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let (mut numeric, mut text, mut stray) = (Vec::new(), Vec::new(), None);
    for (index, (column, tally)) in layout.columns.iter().zip(tallies).enumerate() {
        // An empty series is still a series, but an empty column of weights is no function.
        let unused = match (layout.purpose, layout.label) {
            (Purpose::Weights, Some(_)) => tally.numbers == 0,
            _ => column.name.is_empty() && tally.numbers == 0 && tally.marks == 0,
        };
        match &tally.first_word {
            _ if matches!(column.role, Role::Label | Role::Ignored) => {}
            Some(_) if tally.is_text() => text.push(index),
            Some(word) if stray.is_none_or(|(first, _): (&Word, _)| word.line < first.line) => {
                stray = Some((word, index));
            }
            None if !unused => numeric.push(index),
            None if !column.name.is_empty() => text.push(index),
            _ => {}
        }
    }
    // With nothing else to publish, the words in the text columns are the likely fault.
    let first_text = text.first().and_then(|&at| Some((tallies[at].first_word.as_deref()?, at)));
    if let Some((word, column)) = stray.or(first_text.filter(|_| numeric.is_empty())) {
        let cell = match layout.purpose {
            Purpose::Table => Quoted(&word.text).to_string(),
            Purpose::Weights => "the weight".into(),
        };
        return Err(Fault::StrayWord { cell, column: layout.show(column) }.at(word.line));
    }
    if numeric.is_empty() {
        return Err(Fault::NoSeries.into());
    }

    let show = |&column: &usize| match tallies[column].numbers {
        0 => layout.show(column),
        numbers => format!("{} (with {})", layout.show(column), counted(numbers.into(), "number")),
    };
    notes.extend(
        listed(text.iter().map(show))
            .map(|list| format!("skipped columns that are not of numbers: {list}")),
    );
    let unnamed = numeric.iter().filter(|&&column| layout.is_unnamed(column));
    if let Some(list) = listed(unnamed.map(|column| column + 1)) {
        notes.push(format!("columns without a name go by their numbers: {list}"));
    }
    Ok(numeric)
}
