//! Holds a file's content against everything that its manifest says of it.
//!
//! A file that broke one of these claims would make only some retrievals fail, and so tell its
//! publisher which ones they were.

use super::{File, Series};
use crate::{Digest, FormatError, Kind};

/// Checks one file as its content goes by.
#[derive(Debug)]
pub struct FileCheck<'a> {
    kind: Kind,
    file: File<'a>,
    hasher: blake3::Hasher,
}

impl<'a> FileCheck<'a> {
    /// Starts on `file`, of a manifest of this `kind`.
    pub fn new(kind: Kind, file: File<'a>) -> Self {
        Self { kind, file, hasher: blake3::Hasher::new() }
    }

    /// Takes the next part of the content, which must end between two symbols.
    pub fn update(&mut self, part: &[u8]) -> Result<(), FormatError> {
        let offset = self.hasher.count();
        self.kind.check_symbols(self.file.name, offset, part)?;
        if let Some(series) = self.file.series {
            self.check_values(series, (offset / 8) as usize, part)?;
        }
        self.hasher.update(part);
        Ok(())
    }

    /// Checks the size and the hash, once all of the content has gone by.
    pub fn finish(&self) -> Result<(), FormatError> {
        if self.hasher.count() != self.file.size {
            Err(self.mismatch("size"))
        } else if Digest::from_bytes(self.hasher.finalize().into()) != self.file.hash {
            Err(self.mismatch("hash"))
        } else {
            Ok(())
        }
    }

    fn check_values(&self, series: Series, first: usize, part: &[u8]) -> Result<(), FormatError> {
        let values = part.as_chunks().0.iter().map(|value| i64::from_le_bytes(*value));
        for (row, value) in (first..).zip(values) {
            if value.unsigned_abs() > series.bound {
                return Err(self.mismatch("bound"));
            }
            if series.is_missing(row) && value != 0 {
                return Err(self.mismatch("missing cells"));
            }
        }
        Ok(())
    }

    fn mismatch(&self, what: &'static str) -> FormatError {
        FormatError::Mismatch { name: self.file.name.into(), what }
    }
}

impl Kind {
    /// Checks that `part`, which is at `offset` in the file `name`, holds only this kind's symbols.
    pub fn check_symbols(self, name: &str, offset: u64, part: &[u8]) -> Result<(), FormatError> {
        match self {
            Self::Symbols(field) if !field.holds(part) => {
                let good = part.iter().take_while(|&&byte| u128::from(byte) < field.order());
                let offset = offset + good.count() as u64;
                Err(FormatError::Symbol { name: name.into(), offset, field })
            }
            _ => Ok(()),
        }
    }
}
