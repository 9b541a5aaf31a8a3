//! Why a file could not be read: the line, the cause and the remedy.

use std::{fmt, io};

use super::options::{
    DecimalMark::{Comma, Point},
    Options, Setting, Spelling,
};
use crate::{input, table, text::Quoted};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A file that cannot be read, or that could be read in more than one way.
///
/// An error about a weights file never quotes a weight.
#[derive(Debug)]
pub struct Error {
    line: Option<u64>,
    fault: Box<Fault>,
    spelling: Option<Spelling>,
}

impl Error {
    /// The line of the file, or the row of the sheet, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// Makes the message name options in the caller's way.
    pub(super) fn spelt_as(self, options: &Options) -> Self {
        Self { spelling: options.spelling, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.fault.message(&|setting| setting.spelt(self.spelling)))
    }
}

impl std::error::Error for Error {}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self { line: None, fault: Box::new(fault), spelling: None }
    }
}

impl From<input::Fault> for Error {
    fn from(fault: input::Fault) -> Self {
        Fault::Input(fault).into()
    }
}

impl From<input::Error> for Error {
    fn from(error: input::Error) -> Self {
        Self { line: error.line, ..Self::from(*error.fault) }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        input::Error::from(error).into()
    }
}

impl From<table::Error> for Error {
    fn from(error: table::Error) -> Self {
        Fault::Table(error).into()
    }
}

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
    AmbiguousHeader,
    AmbiguousTable { lines_above: u64 },
    UnknownColumn { name: String, columns: String },
    Ragged { found: usize, expected: usize },
    StrayWord { cell: String, column: String },
    AmbiguousMark { shown: char, column: String },
    WrongMark { column: String, other: String },
    Unnamed,
    DuplicateRow(String),
    DuplicateColumn { name: String, first: usize, second: usize },

    // Of weights.
    NoWeight(String),
    AmbiguousWeight(String),
    SecondHeader,
    NoNames,
    Json,
}

impl Fault {
    pub fn at(self, line: u64) -> Error {
        Error { line: Some(line), ..self.into() }
    }

    /// The cause and the remedy, with each option as `spell` names it.
    fn message(&self, spell: &dyn Fn(Setting) -> String) -> String {
        match self {
            Self::Input(fault) => input_message(fault, spell),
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
                 rename one, or pass {} with a column of unique names",
                Quoted(series),
                spell(Setting::Label)
            ),
            Self::DuplicateColumn { name, first, second } => format!(
                "columns {first} and {second} are both named {}; rename one, or pass {}",
                Quoted(name),
                spell(Setting::Ignore(Some(*second)))
            ),

            Self::NoWeight(series) => {
                format!("{} has no weight; give it one, or remove it", Quoted(series))
            }
            Self::AmbiguousWeight(series) => format!(
                "the comma in the weight of {} could be the decimal mark or a thousands \
                 separator; pass {}",
                Quoted(series),
                either_mark(spell)
            ),
            Self::SecondHeader => {
                "there are words among the weights; correct them, or keep one table to a file"
                    .into()
            }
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

/// Adds the remedy that suits a table, where the fault has none of its own.
fn input_message(fault: &input::Fault, spell: &dyn Fn(Setting) -> String) -> String {
    use input::Fault::*;
    match fault {
        Io(_) | UnclosedQuote | DamagedWorkbook(_) | Uncalculated => fault.to_string(),
        TooLarge { .. } => format!("{fault}; split it into smaller tables"),
        Hollow => "nearly all of the table's cells are absent; \
             remove stray cells far from the rest"
            .into(),
        Unsupported(_) => format!("{fault}; save the table as CSV, TSV, xlsx or npy"),
        ForeignText => {
            format!("{fault}; save it as UTF-8, or pass {}", spell(Setting::Encoding(None)))
        }
        UnknownEncoding(_) => {
            format!("{fault}; pass one such as {}", spell(Setting::Encoding(Some("shift_jis"))))
        }
        AmbiguousSeparator => format!(
            "{fault}; pass {} for two cells, or {} for one",
            spell(Setting::Separator(Some(','))),
            spell(Setting::Separator(Some(';')))
        ),
        UnknownSheet { sheets, .. } => {
            format!("{fault}; pass {} with one of {sheets}", spell(Setting::Sheet))
        }
        NoSheet => Fault::NoNumbers.message(spell),
    }
}

fn inapplicable(what: &str) -> String {
    format!("{what} does not apply to this kind of file; leave it out")
}

fn either_mark(spell: &dyn Fn(Setting) -> String) -> String {
    let point = spell(Setting::DecimalMark(Some(Point)));
    let comma = spell(Setting::DecimalMark(Some(Comma)));
    format!("{point} or {comma}")
}
