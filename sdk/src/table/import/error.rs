//! Why a file could not be read: the line, the cause and the remedy.

use std::{fmt, io};

pub use super::fault::Fault;
use super::options::{Options, Spelling};
use crate::{input, table};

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

impl Fault {
    pub fn at(self, line: u64) -> Error {
        Error { line: Some(line), ..self.into() }
    }
}
