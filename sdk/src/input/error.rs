//! Why a file could not be read as rows of cells.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
};

use crate::text::Quoted;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug)]
pub struct Error {
    /// The line of the file, or the row of the sheet, counted from 1.
    pub line: Option<u64>,
    pub fault: Box<Fault>,
}

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    // These have one remedy, whatever the file is for.
    #[error("cannot read the file: {0}; check that it is there, readable and complete")]
    Io(io::Error),
    #[error("a quotation mark opens a cell and never closes it; close it, or remove it")]
    UnclosedQuote,
    #[error("the workbook is damaged ({0}); open it in a spreadsheet program and save it again")]
    DamagedWorkbook(String),
    #[error(
        "a formula has no saved result; open the workbook in a spreadsheet program and save it"
    )]
    Uncalculated,
    #[error("the {0} is damaged, or uses a feature that is not supported ({1}); save it again")]
    Unreadable(&'static str, String),
    #[error("the zip archive holds {0}; unpack it, and give the one file that is meant")]
    NotOneFile(String),

    // These give only the cause, and the importer adds the remedy.
    #[error("the file has more than {limit} {what}")]
    TooLarge { what: &'static str, limit: u64 },
    #[error("two quotation marks make one cell of what look like several rows")]
    QuotedRows,
    #[error("nearly all cells are absent")]
    Hollow,
    #[error("this is {0}")]
    Unsupported(&'static str),
    #[error("the text is neither UTF-8 nor Windows-1252")]
    ForeignText,
    #[error("there is no encoding {}", Quoted(.0))]
    UnknownEncoding(String),
    #[error("the comma could part two cells or be within one number")]
    AmbiguousSeparator,
    #[error("there is no sheet {}", Quoted(.name))]
    UnknownSheet { name: String, sheets: String },
    #[error("the workbook has no visible worksheet")]
    NoSheet,
}

impl Fault {
    pub fn at(self, line: u64) -> Error {
        Error { line: Some(line), fault: Box::new(self) }
    }
}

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

/// Runs a library's reader of this `format`, which may panic where a file is damaged.
pub fn guarded<T>(format: &'static str, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let failed = |_| Err(Fault::Unreadable(format, "its reader gave up".into()).into());
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(failed)
}
