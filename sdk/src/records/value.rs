//! The values of a key.

use std::{fmt, sync::OnceLock};

use blindsum_core::records::{
    Entry, Fingerprint, Layout, SEALED_BLOCK_BYTES, join_cells, put_entry, split_cells,
};
use bytes::Bytes;

/// What stands in each cell of a value that cannot be read, so that it does not look empty.
const UNREADABLE: &str = "\u{fffd}";

/// The entry of a key that was found. A publisher can put millions of values in it, so it stays as
/// it is stored until a caller asks for a list of them.
pub(crate) struct Found {
    bytes: Bytes,
    pub is_unreadable: bool,
    listed: OnceLock<Box<[Value]>>,
}

impl Found {
    pub fn new(entry: Entry) -> Self {
        Self {
            bytes: Bytes::copy_from_slice(entry.bytes),
            is_unreadable: false,
            listed: OnceLock::new(),
        }
    }

    /// A sealed entry, given its padded `text` if it opened. Replicas cannot check that text, so a fault in
    /// it is no error: the publisher could spoil one entry, and watch who fails.
    pub fn opened(layout: &Layout, text: Option<Vec<u8>>) -> Self {
        let padded = text.map(|text| [&[0; Fingerprint::BYTES][..], &text].concat());
        if let Some(entry) = padded.as_deref().and_then(|padded| sound_entry(layout, padded)) {
            return Self::new(entry);
        }
        let mut value = Vec::new();
        join_cells(&mut value, vec![UNREADABLE; layout.values.columns().len().max(1)]);
        let mut bytes = Vec::new();
        put_entry(&mut bytes, Fingerprint::default(), &[&value]);
        Self { bytes: bytes.into(), is_unreadable: true, listed: OnceLock::new() }
    }

    /// The values, one at a time.
    pub fn values(&self, columns: usize) -> impl Iterator<Item = Value> {
        let entry = Entry { fingerprint: Fingerprint::default(), bytes: &self.bytes };
        let is_unreadable = self.is_unreadable;
        entry.values().map(move |value| Value {
            bytes: self.bytes.slice_ref(value),
            columns,
            is_unreadable,
        })
    }

    pub fn listed(&self, columns: usize) -> &[Value] {
        self.listed.get_or_init(|| self.values(columns).collect())
    }
}

/// The entry at the start of `padded`, if a replica would have taken it and only padding follows.
fn sound_entry<'a>(layout: &Layout, padded: &'a [u8]) -> Option<Entry<'a>> {
    let entry = layout.entries(padded).next()?.ok()?;
    layout.check_values(entry).ok()?;
    let padding = &padded[entry.bytes.len()..];
    (padding.len() < SEALED_BLOCK_BYTES && padding.iter().all(|&byte| byte == 0)).then_some(entry)
}

/// One value of a key: a cell of text for each column, or in records made from a folder the bytes of
/// a file. It has been verified, and is cheap to clone.
#[derive(Clone, PartialEq, Eq)]
pub struct Value {
    bytes: Bytes,
    columns: usize,
    is_unreadable: bool,
}

impl Value {
    /// Whether this stands for the values of a sealed key that its publisher has spoilt. The key is listed,
    /// and each cell is U+FFFD.
    pub fn is_unreadable(&self) -> bool {
        self.is_unreadable
    }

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
