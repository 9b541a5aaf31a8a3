//! The three kinds of dataset, and the fields that each is queried in.

use std::fmt;

use crate::{Field, FormatError};

/// What the files of a dataset hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Any bytes, queried in `gf2` or `gf256`.
    Bytes,
    /// One symbol of this field in each byte.
    Symbols(Field),
    /// Series of signed 64-bit integers, queried in `p127`.
    Table,
}

impl Kind {
    /// The kind of dataset that is queried in `field`.
    pub fn of(field: Field) -> Self {
        match field {
            Field::GF2 | Field::GF256 => Self::Bytes,
            Field::P127 => Self::Table,
            _ => Self::Symbols(field),
        }
    }

    /// The largest field that a dataset of this kind is queried in.
    pub fn field(self) -> Field {
        match self {
            Self::Bytes => Field::GF256,
            Self::Symbols(field) => field,
            Self::Table => Field::P127,
        }
    }

    /// Checks that a dataset of this kind can be queried in `field`.
    pub fn check_field(self, field: Field) -> Result<(), FormatError> {
        if Self::of(field) == self {
            return Ok(());
        }
        Err(FormatError::Invalid(match self {
            Self::Bytes => "this dataset holds bytes; query it in gf2 or gf256",
            Self::Symbols(_) => "this dataset holds symbols; query it in the field of its manifest",
            Self::Table => "this dataset is a table; query it in p127",
        }))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bytes => "bytes",
            Self::Symbols(_) => "symbols",
            Self::Table => "table",
        })
    }
}
