//! The values of a key.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use blindsum_core::internal::{
    records::{
        Entry, Fingerprint, Header, Layout, SEALED_BLOCK_BYTES, join_cells, put_entry, split_cells,
    },
    seal::Secret,
};
use bytes::Bytes;

/// What stands in each cell of a value that cannot be read, so that it does not look empty.
const UNREADABLE: &str = "\u{fffd}";

/// The entry of a key that was found. A publisher can put millions of values in it, so it stays as
/// it is stored, and sealed, until a caller asks for them.
pub(crate) struct Found {
    stored: Bytes,
    opener: Option<Opener>,
    clear: OnceLock<Clear>,
    listed: OnceLock<Box<[Value]>>,
}

/// All that it takes to open one sealed entry.
pub(crate) struct Opener {
    pub header: Arc<Header>,
    pub secret: Secret,
    pub kind: u8,
}

/// An entry as unsealed records have it.
struct Clear {
    bytes: Bytes,
    is_unreadable: bool,
}

fn entry_in(bytes: &[u8]) -> Entry<'_> {
    Entry { fingerprint: Fingerprint::default(), bytes }
}

impl Found {
    pub fn new(entry: Entry, opener: Option<Opener>) -> Self {
        let stored = Bytes::copy_from_slice(entry.bytes);
        Self { stored, opener, clear: OnceLock::new(), listed: OnceLock::new() }
    }

    fn clear(&self) -> &Clear {
        // In a plain list, even a sealed entry is only its fingerprint.
        self.clear.get_or_init(|| match (&self.opener, entry_in(&self.stored).values().next()) {
            (Some(opener), Some(ciphertext)) => opener.open(ciphertext),
            _ => Clear { bytes: self.stored.clone(), is_unreadable: false },
        })
    }

    pub fn is_unreadable(&self) -> bool {
        self.clear().is_unreadable
    }

    /// The values, one at a time.
    pub fn values(&self, columns: usize) -> impl Iterator<Item = Value> {
        let &Clear { ref bytes, is_unreadable } = self.clear();
        entry_in(bytes).values().map(move |value| Value {
            bytes: bytes.slice_ref(value),
            columns,
            is_unreadable,
        })
    }

    pub fn listed(&self, columns: usize) -> &[Value] {
        self.listed.get_or_init(|| self.values(columns).collect())
    }
}

impl Opener {
    /// Replicas cannot check a ciphertext, so a fault in it is no error: the publisher could spoil one
    /// entry, and watch who fails.
    fn open(&self, ciphertext: &[u8]) -> Clear {
        let layout = self.header.layout();
        let text = self.secret.open(self.kind, ciphertext);
        let padded = text.map(|text| [&[0; Fingerprint::BYTES][..], &text].concat());
        if let Some(entry) = padded.as_deref().and_then(|padded| sound_entry(layout, padded)) {
            return Clear { bytes: Bytes::copy_from_slice(entry.bytes), is_unreadable: false };
        }
        let mut value = Vec::new();
        join_cells(&mut value, vec![UNREADABLE; layout.values.columns().len().max(1)]);
        let mut bytes = Vec::new();
        put_entry(&mut bytes, Fingerprint::default(), &[&value]);
        Clear { bytes: bytes.into(), is_unreadable: true }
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
