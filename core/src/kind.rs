//! The kinds of dataset: the fields that each is queried in, and what can be done with it.
//!
//! Whether something is allowed is asked of the kind, and never found by ruling out other kinds. A new
//! kind is thus refused everywhere until it is added here.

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
    /// Keys with values, in buckets that are queried in `gf2` or `gf256`.
    Records,
}

impl Kind {
    /// The kind of a manifest that names `field`.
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
            Self::Bytes | Self::Records => Field::GF256,
            Self::Symbols(field) => field,
            Self::Table => Field::P127,
        }
    }

    /// Whether a query can use `field`.
    #[doc(hidden)]
    pub fn is_queried_in(self, field: Field) -> bool {
        match self {
            Self::Bytes | Self::Records => matches!(field, Field::GF2 | Field::GF256),
            Self::Symbols(_) | Self::Table => Self::of(field) == self,
        }
    }

    /// Whether it holds files under paths, in the order of those paths. They can be fetched,
    /// combined, put and deleted one by one.
    #[doc(hidden)]
    pub fn is_folder(self) -> bool {
        matches!(self, Self::Bytes | Self::Symbols(_))
    }

    /// Whether it holds series, which can be summed with weights.
    #[doc(hidden)]
    pub fn has_series(self) -> bool {
        matches!(self, Self::Table)
    }

    /// Whether a file with the right size and hash needs no other check.
    #[doc(hidden)]
    pub fn takes_any_bytes(self) -> bool {
        matches!(self, Self::Bytes)
    }

    /// Checks that a dataset of this kind can be queried in `field`.
    pub fn check_field(self, field: Field) -> Result<(), FormatError> {
        if self.is_queried_in(field) {
            return Ok(());
        }
        Err(FormatError::Invalid(match self {
            Self::Bytes => "this dataset holds bytes; query it in gf2 or gf256",
            Self::Symbols(_) => "this dataset holds symbols; query it in the field of its manifest",
            Self::Table => "this dataset is a table; query it in p127",
            Self::Records => "this dataset holds records; query it in gf2 or gf256",
        }))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bytes => "bytes",
            Self::Symbols(_) => "symbols",
            Self::Table => "table",
            Self::Records => "records",
        })
    }
}
