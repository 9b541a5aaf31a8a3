//! Why a file could not be read: the line, the cause and the remedy.

pub use super::fault::Fault;
use super::options::{Options, Setting};
use crate::{input::import_error, table};

pub type Result<T, E = Error> = std::result::Result<T, E>;

import_error! {
    /// A file that cannot be read, or that could be read in more than one way.
    ///
    /// An error about a weights file never quotes a weight.
    Fault, Setting, Options
}

impl From<table::Error> for Error {
    fn from(error: table::Error) -> Self {
        Fault::Table(error).into()
    }
}
