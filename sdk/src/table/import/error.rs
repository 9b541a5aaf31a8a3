//! Why a file could not be read: the line, the cause and the remedy.

use std::{fmt, io};

use crate::table::text::Quoted;

/// A file that cannot be read, or that could be read in more than one way.
///
/// An error about a weights file never quotes a weight.
#[derive(Debug)]
pub struct Error {
    line: Option<u64>,
    fault: Box<Fault>,
}

impl Error {
    /// The line of the file, or the row of the sheet, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        self.fault.fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self { line: None, fault: Box::new(fault) }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // The limit on decompression is met inside a reader, and can only leave it in this form.
        error.downcast::<Fault>().unwrap_or_else(Fault::Io).into()
    }
}

impl From<crate::table::Error> for Error {
    fn from(error: crate::table::Error) -> Self {
        Fault::Table(error).into()
    }
}

pub(super) type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("cannot read the file: {0}; check that it is there, readable and complete")]
    Io(io::Error),
    #[error("{0}")]
    Table(crate::table::Error),
    #[error("the file changed while it was being read; try again")]
    Changed,
    #[error("the file has more than {limit} {what}; split it into smaller tables")]
    TooLarge { what: &'static str, limit: u64 },
    #[error("nearly all of the table's cells are absent; remove stray cells far from the rest")]
    Hollow,
    #[error("this is {0}; save the table as CSV, TSV, xlsx or npy")]
    Unsupported(&'static str),
    #[error("{0} does not apply to this kind of file; leave it out")]
    Inapplicable(&'static str),

    #[error("the text is neither UTF-8 nor Windows-1252; save it as UTF-8, or pass --encoding")]
    ForeignText,
    #[error("there is no encoding {}; pass one such as --encoding shift_jis", Quoted(.0))]
    UnknownEncoding(String),
    #[error("a quotation mark opens a cell and never closes it; close it, or remove it")]
    UnclosedQuote,
    #[error(
        "the comma could part two cells or be within one number; \
         pass --separator , for two cells, or --separator ';' for one"
    )]
    AmbiguousSeparator,

    #[error("the workbook is damaged ({0}); open it in a spreadsheet program and save it again")]
    Workbook(String),
    #[error("there is no sheet {}; pass --sheet with one of {sheets}", Quoted(.name))]
    UnknownSheet { name: String, sheets: String },
    #[error(
        "a formula has no saved result; open the workbook in a spreadsheet program and save it"
    )]
    Uncalculated,
    #[error("the array {0}; save a two-dimensional array of integers or floats with numpy.save")]
    Array(&'static str),
    #[error("the array is infinite at [{0}, {1}]; store NaN there to mark the cell as missing")]
    Infinite(usize, usize),

    #[error(
        "found no rows of numbers; check that the file holds a table, \
         and pass --separator if its cells are parted in an unusual way"
    )]
    NoNumbers,
    #[error("found no column of numbers besides the labels; pass --no-label if there are none")]
    NoSeries,
    #[error("these numbers could be names or data; pass --header yes or --header no")]
    AmbiguousHeader,
    #[error(
        "a second table starts here, far longer than the first; \
         pass --skip-rows {0} to read it, or --skip-rows 0 to read the first"
    )]
    AmbiguousTable(u64),
    #[error("there is no column {}; give a number from 1, or one of {columns}", Quoted(.name))]
    UnknownColumn { name: String, columns: String },
    #[error(
        "{found} cells where the table has {expected}; \
         quote any cell that holds the separator, or give every column a name"
    )]
    Ragged { found: usize, expected: usize },
    #[error(
        "{cell} in column {column} is not a number; correct it, or pass --na if it marks a \
         missing cell, --ignore if the column is text, or --skip-rows if the header is further down"
    )]
    StrayWord { cell: String, column: String },
    #[error(
        "column {column} is ambiguous: in a number like 1{shown}234, the '{shown}' could be the \
         decimal mark or a thousands separator; pass --decimal-mark . or --decimal-mark ,"
    )]
    AmbiguousMark { shown: char, column: String },
    #[error(
        "the decimal mark in column {column} differs from {other}; \
         write the column in one way, and pass that as --decimal-mark"
    )]
    WrongMark { column: String, other: String },
    #[error("the series has no name; give it one, or pass --label with another column")]
    Unnamed,
    #[error(
        "the series {} is named twice; rename one, or pass --label with a column of unique names",
        Quoted(.0)
    )]
    DuplicateRow(String),
    #[error(
        "columns {first} and {second} are both named {}; rename one, or pass --ignore {second}",
        Quoted(.name)
    )]
    DuplicateColumn { name: String, first: usize, second: usize },

    #[error("{} has no weight; give it one, or remove it", Quoted(.0))]
    NoWeight(String),
    #[error(
        "the comma in the weight of {} could be the decimal mark or a thousands separator; \
         pass --decimal-mark . or --decimal-mark ,",
        Quoted(.0)
    )]
    AmbiguousWeight(String),
    #[error("there are words among the weights; correct them, or keep one table to a file")]
    SecondHeader,
    #[error("found no column of series names; write a series and its weight on each line")]
    NoNames,
    #[error(
        "the JSON is not a set of weights; write it like {{\"AAPL\": 0.6, \"MSFT\": 0.4}}, \
         or as an object of such objects for several functions"
    )]
    Json,
}

impl Fault {
    pub fn at(self, line: u64) -> Error {
        Error { line: Some(line), fault: Box::new(self) }
    }

    /// Fails if there are more than `limit` of something.
    pub fn limit(what: &'static str, count: u64, limit: u64) -> std::result::Result<(), Self> {
        if count > limit { Err(Self::TooLarge { what, limit }) } else { Ok(()) }
    }

    /// Fails if a file spells out very few of a vast number of cells.
    pub fn hollow(cells: u64, present: u64) -> std::result::Result<(), Self> {
        if cells > (1 << 24) + 256 * present { Err(Self::Hollow) } else { Ok(()) }
    }
}
