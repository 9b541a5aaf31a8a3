//! Each thing that can be wrong with a file, and its remedy.

use super::{
    options::{
        DecimalMark::{Comma, Point},
        Setting, Spelling,
    },
    unreadable,
};
use crate::{input, table, text::Quoted};

#[derive(Debug)]
pub enum Fault {
    // Of the file as a whole.
    Input(input::Fault),
    Table(table::Error),
    Changed,
    Inapplicable(Setting),

    // Of an array.
    Array(&'static str),
    NamedColumnInArray,
    Infinite { row: usize, column: usize },

    // Of rows of cells.
    NoNumbers,
    NoSeries,
    Prose,
    Nested { columns: String },
    AmbiguousHeader,
    AmbiguousTable { lines_above: u64 },
    UnknownColumn { name: String, columns: String },
    LaterColumn { name: String, lines_above: u64 },
    Ragged { found: usize, expected: usize },
    StrayWord { cell: String, column: String },
    Flagged { cell: String, column: String },
    AmbiguousMark { shown: char, column: String },
    WrongMark { column: String, other: String },
    Unnamed,
    DuplicateRow(String),
    DuplicateColumn { name: String, first: usize, second: usize },

    // Of a long table.
    PivotAlongRows,
    NoPivotLabel,
    NoPivot { column: String },
    DuplicateCell { series: String, label: String, first: u64 },

    // Of weights.
    StrayWeight { column: String },
    NamelessWeight,
    NoWeight(String),
    AmbiguousWeight(String),
    SecondHeader { lines_above: u64 },
    RivalTables { above_first: u64, above_second: u64 },
    NoNames,
    Json,
}

impl Fault {
    /// The cause and the remedy, with each option as `spell` names it.
    pub fn message(&self, spell: Spelling) -> String {
        match self {
            Self::Input(fault) => unreadable::message(fault, spell),
            Self::Table(error) => error.to_string(),
            Self::Changed => "the file changed while it was being read; try again".into(),
            Self::Inapplicable(setting) => inapplicable(&spell(*setting)),

            Self::Array(flaw) => format!(
                "the array {flaw}; \
                 save a two-dimensional array of integers or floats with numpy.save"
            ),
            Self::NamedColumnInArray => inapplicable(&format!(
                "naming a column with {} or {}",
                spell(Setting::Label),
                spell(Setting::Ignore(None))
            )),
            Self::Infinite { row, column } => format!(
                "the array is infinite at [{row}, {column}]; \
                 store NaN there to mark the cell as missing"
            ),

            Self::NoNumbers => format!(
                "found no rows of numbers; check that the file holds a table, \
                 and pass {} if its cells are parted in an unusual way",
                spell(Setting::Separator(None))
            ),
            Self::NoSeries => format!(
                "found no column of numbers besides the labels; pass {} if there are none",
                spell(Setting::NoLabel)
            ),
            Self::Nested { columns } => format!(
                "found no column of numbers, and lists or groups such as {columns} are not read; \
                 give each number a column of its own, or save them as npy"
            ),
            Self::Prose => format!(
                "this reads as prose, not as a table; \
                 if it is one, pass {} with the number of lines above it",
                spell(Setting::SkipRows(None))
            ),
            Self::AmbiguousHeader => format!(
                "these numbers could be names or data; pass {} or {}",
                spell(Setting::Header(Some(true))),
                spell(Setting::Header(Some(false)))
            ),
            Self::AmbiguousTable { lines_above } => format!(
                "a second table starts here, far longer than the first; \
                 pass {} to read it, or {} to read the first",
                spell(Setting::SkipRows(Some(*lines_above))),
                spell(Setting::SkipRows(Some(0)))
            ),
            Self::UnknownColumn { name, columns } => format!(
                "there is no column {}; give a number from 1, or one of {columns}",
                Quoted(name)
            ),
            Self::LaterColumn { name, lines_above } => format!(
                "the column {} is only in the later table that starts here; pass {} to read that",
                Quoted(name),
                spell(Setting::SkipRows(Some(*lines_above)))
            ),
            Self::Ragged { found, expected } => format!(
                "{found} cells where the table has {expected}; \
                 quote any cell that holds the separator, or give every column a name"
            ),
            Self::StrayWord { cell, column } => format!(
                "{cell} in column {column} is not a number; correct it, or pass {} if it marks a \
                 missing cell, {} if the column is text, or {} if the header is further down",
                spell(Setting::Na),
                spell(Setting::Ignore(None)),
                spell(Setting::SkipRows(None))
            ),
            Self::Flagged { cell, column } => format!(
                "{cell} in column {column} is a number with a status mark; \
                 pass {} to read such numbers, or {} to leave the column out",
                spell(Setting::KeepFlagged),
                spell(Setting::Ignore(None))
            ),
            Self::AmbiguousMark { shown, column } => format!(
                "column {column} is ambiguous: in a number like 1{shown}234, the '{shown}' could \
                 be the decimal mark or a thousands separator; pass {}",
                either_mark(spell)
            ),
            Self::WrongMark { column, other } => format!(
                "the decimal mark in column {column} differs from {other}; \
                 write the column in one way, and pass that as {}",
                spell(Setting::DecimalMark(None))
            ),
            Self::Unnamed => format!(
                "the series has no name; give it one, or pass {} with another column",
                spell(Setting::Label)
            ),
            Self::DuplicateRow(series) => format!(
                "the series {} is named twice; \
                 rename one, or pass {} with a column of unique names, or {} to make one of them",
                Quoted(series),
                spell(Setting::Label),
                spell(Setting::Repeats)
            ),
            Self::DuplicateColumn { name, first, second } => format!(
                "columns {first} and {second} are both named {}; rename one, \
                 make one of them with {}, or pass {}",
                Quoted(name),
                spell(Setting::Repeats),
                spell(Setting::Ignore(Some(*second)))
            ),

            Self::PivotAlongRows => format!(
                "the series of a long table are not its rows; leave out {}, or the direction",
                spell(Setting::Pivot)
            ),
            Self::NoPivotLabel => format!(
                "a long table needs a column of labels, such as dates; pass {} with it",
                spell(Setting::Label)
            ),
            Self::NoPivot { column } => format!(
                "column {column} names no series here; fill it in, or pass {} with another column",
                spell(Setting::Pivot)
            ),
            Self::DuplicateCell { series, label, first } => format!(
                "{} has a value for {} on line {first} already; pass {} with each column that \
                 tells them apart, {} if the labels are in another column, or {} to make one of them",
                Quoted(series),
                Quoted(label),
                spell(Setting::Pivot),
                spell(Setting::Label),
                spell(Setting::Repeats)
            ),

            Self::StrayWeight { column } => format!(
                "the weight in column {column} is not a number; correct it, or pass {} with the \
                 column that holds the weights, or {} if the header is further down",
                spell(Setting::Values),
                spell(Setting::SkipRows(None))
            ),
            Self::NamelessWeight => format!(
                "the weight names no series; give it a name, or pass {} with another column, \
                 or {} to leave it out",
                spell(Setting::Label),
                spell(Setting::SkipUnknown)
            ),
            Self::NoWeight(series) => format!(
                "{} has no weight; give it one, or remove it, or pass {} if it is no series",
                Quoted(series),
                spell(Setting::SkipUnknown)
            ),
            Self::AmbiguousWeight(series) => format!(
                "the comma in the weight of {} could be the decimal mark or a thousands \
                 separator; pass {}",
                Quoted(series),
                either_mark(spell)
            ),
            Self::SecondHeader { lines_above } => format!(
                "there are words among the weights; correct them, or keep one table to a file, \
                 or pass {} to read only what follows",
                spell(Setting::SkipRows(Some(*lines_above)))
            ),
            Self::RivalTables { above_first, above_second } => format!(
                "a second table starts here, and either could hold the weights; \
                 pass {} to read the first, or {} to read this one",
                spell(Setting::SkipRows(Some(*above_first))),
                spell(Setting::SkipRows(Some(*above_second)))
            ),
            Self::NoNames => {
                "found no column of series names; write a series and its weight on each line".into()
            }
            Self::Json => "the JSON is not a set of weights; \
                 write it like {\"AAPL\": 0.6, \"MSFT\": 0.4}, \
                 or as an object of such objects for several functions"
                .into(),
        }
    }
}

fn inapplicable(what: &str) -> String {
    format!("{what} does not apply to this kind of file; leave it out")
}

fn either_mark(spell: Spelling) -> String {
    let point = spell(Setting::DecimalMark(Some(Point)));
    let comma = spell(Setting::DecimalMark(Some(Comma)));
    format!("{point} or {comma}")
}
