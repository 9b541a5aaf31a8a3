//! Counts what each column holds over the whole file, and so picks the columns of numbers.

use crate::{
    input::{
        Row,
        listing::{counted, listed},
    },
    table::import::{
        error::{Error, Fault, Result},
        layout::{Layout, Role},
        note::Note,
        numbers::{Cell, Evidence, is_flagged_number, strip_flag},
        purpose::Purpose,
    },
    text::Quoted,
};

/// Enough of a word to show and to compare, without keeping the file in memory.
const WORD_BYTES: usize = 120;

#[derive(Clone, Default)]
pub struct Tally {
    numbers: u32,
    words: u32,
    /// How many of the words are numbers with a status mark.
    flagged: u32,
    missing: u32,
    first_word: Option<Box<Word>>,
    pub evidence: Evidence,
}

#[derive(Clone)]
struct Word {
    line: u64,
    text: String,
    /// Whether every word of the column is this one, as a mark for missing cells would be.
    only: bool,
}

impl Tally {
    /// How many more of its cells are words than numbers.
    pub fn excess_of_words(&self) -> i64 {
        i64::from(self.words) - i64::from(self.numbers)
    }

    #[inline]
    pub fn add(&mut self, cell: &Cell, row: &Row, column: usize) {
        match cell {
            Cell::Empty => {}
            Cell::Missing => self.missing = self.missing.saturating_add(1),
            Cell::Number(number) => {
                self.numbers = self.numbers.saturating_add(1);
                self.evidence.add(number.style, row.line);
            }
            Cell::Word => self.add_word(row.get(column), row.line),
        }
    }

    fn add_word(&mut self, text: &str, line: u64) {
        self.words = self.words.saturating_add(1);
        self.flagged = self.flagged.saturating_add(is_flagged_number(text).into());
        let text = &text[..text.floor_char_boundary(WORD_BYTES)];
        match &mut self.first_word {
            Some(first) => first.only &= first.text == text,
            None => self.first_word = Some(Box::new(Word { line, text: text.into(), only: true })),
        }
    }

    /// Whether the column is text in which a few cells happen to be numbers, or none.
    fn is_text(&self) -> bool {
        let varied = self.first_word.as_ref().is_some_and(|word| !word.only);
        let is_flagged = self.flagged > self.words / 2;
        self.words > 0
            && !is_flagged
            && (self.numbers == 0 || (varied && self.words / 3 >= self.numbers))
    }
}

/// The columns of numbers. Columns of text are skipped with a note, but a stray word among numbers
/// is an error, which names the first in the file.
pub fn numeric_columns(
    layout: &Layout,
    tallies: &[Tally],
    notes: &mut Vec<Note>,
) -> Result<Vec<usize>> {
    let mut numeric = Vec::new();
    let mut text = Vec::new();
    let mut strays = Vec::new();
    for (index, (column, tally)) in layout.columns.iter().zip(tallies).enumerate() {
        if matches!(column.role, Role::Label | Role::Ignored) {
            continue;
        }
        // An empty series is still a series, but an empty column of weights is no function.
        let unused = match (layout.purpose, layout.label) {
            (Purpose::Weights, Some(_)) => tally.numbers == 0,
            _ => column.name.is_empty() && tally.numbers == 0 && tally.missing == 0,
        };
        match &tally.first_word {
            Some(_) if tally.is_text() && !column.is_chosen => text.push(index),
            Some(word) => strays.push((word, index)),
            None if !unused || column.is_chosen => numeric.push(index),
            None if !column.name.is_empty() => text.push(index),
            None => {}
        }
    }
    if let Some((word, column)) = strays.into_iter().min_by_key(|(word, _)| word.line) {
        return Err(stray_word(layout, word, column));
    }
    if numeric.is_empty() {
        // With nothing else to publish, the words in the text columns are the likely fault.
        if let Some(&column) = text.first()
            && let Some(word) = &tallies[column].first_word
        {
            return Err(stray_word(layout, word, column));
        }
        return Err(Fault::NoSeries.into());
    }

    let skipped = text.iter().map(|&column| show_skipped(layout, column, &tallies[column]));
    if let Some(list) = listed(skipped) {
        notes.push(Note::new(format!("skipped columns that are not of numbers: {list}")));
    }
    let unnamed = numeric.iter().filter(|&&column| layout.is_unnamed(column));
    if let Some(list) = listed(unnamed.map(|column| column + 1)) {
        notes.push(Note::new(format!("columns without a name go by their numbers: {list}")));
    }
    Ok(numeric)
}

fn stray_word(layout: &Layout, word: &Word, column: usize) -> Error {
    let cell = Quoted(&word.text).to_string();
    let column = layout.show(column);
    let is_flagged = is_flagged_number(&word.text) || strip_flag(&word.text) == Some(":");
    let fault = match layout.purpose {
        Purpose::Weights => Fault::StrayWeight { column },
        Purpose::Table if is_flagged => Fault::Flagged { cell, column },
        Purpose::Table => Fault::StrayWord { cell, column },
    };
    fault.at(word.line)
}

fn show_skipped(layout: &Layout, column: usize, tally: &Tally) -> String {
    match tally.numbers {
        0 => layout.show(column),
        numbers => format!("{} (with {})", layout.show(column), counted(numbers.into(), "number")),
    }
}
