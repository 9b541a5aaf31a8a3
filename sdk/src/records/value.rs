//! The values of a key.

use std::{fmt, sync::OnceLock};

use blindsum_core::records::{Entry, Fingerprint, split_cells};
use bytes::Bytes;

/// The entry of a key that was found. A publisher can put millions of values in it, so it stays as
/// it is stored until a caller asks for a list of them.
pub(crate) struct Found {
    fingerprint: Fingerprint,
    bytes: Bytes,
    listed: OnceLock<Box<[Value]>>,
}

impl Found {
    pub fn new(entry: Entry) -> Self {
        let bytes = Bytes::copy_from_slice(entry.bytes);
        Self { fingerprint: entry.fingerprint, bytes, listed: OnceLock::new() }
    }

    /// The values, one at a time.
    pub fn values(&self, columns: usize) -> impl Iterator<Item = Value> {
        let entry = Entry { fingerprint: self.fingerprint, bytes: &self.bytes };
        entry.values().map(move |value| Value { bytes: self.bytes.slice_ref(value), columns })
    }

    pub fn listed(&self, columns: usize) -> &[Value] {
        self.listed.get_or_init(|| self.values(columns).collect())
    }
}

/// One value of a key: a cell of text for each column, or in records made from a folder the bytes of
/// a file. It has been verified, and is cheap to clone.
#[derive(Clone, PartialEq, Eq)]
pub struct Value {
    bytes: Bytes,
    columns: usize,
}

impl Value {
    /// The value as one text. There is none if it has several columns, or is a file that is not
    /// UTF-8.
    pub fn text(&self) -> Option<&str> {
        str::from_utf8(&self.bytes).ok().filter(|_| self.columns <= 1)
    }

    /// The cell in each column. A file has none.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        // Replicas refuse to commit a value whose cells cannot be read.
        split_cells(&self.bytes, self.columns).map(Result::unwrap_or_default)
    }

    /// The bytes of a file, or of the only cell. Several cells come with their sizes between them.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// A value would show which key was asked for, and logs get shared.
impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Value(secret)")
    }
}
