//! Turns sorted rows into entries: one for each key, with its distinct values in order.
//!
//! The number of buckets follows from the size of all entries, so it is not known yet. The entries
//! are written end to end, and measured in slices: the buckets of the deepest layout. Any other
//! layout's buckets are runs of those.

use std::{collections::HashSet, path::Path};

use blindsum_core::{
    Digest,
    internal::records::{Fingerprint, MAX_BUCKET_BYTES, MAX_DEPTH, Spelling, put_value},
};

use super::{Error, scratch::Scratch, sort::KeyedValue};

const BUFFER_BYTES: usize = 1 << 20;

/// The entries whose fingerprints start with one number of `MAX_DEPTH` bits.
#[derive(Clone, Copy)]
pub struct Slice {
    pub number: u32,
    pub keys: u32,
    pub bytes: u64,
}

pub struct Merged {
    pub entries: Scratch,
    /// Those that are not empty, in order.
    pub slices: Vec<Slice>,
    pub spelling: Spelling,
    pub counts: RowCounts,
}

#[derive(Default)]
pub struct RowCounts {
    pub rows: u64,
    /// The rows that added nothing to an earlier one.
    pub repeats: u64,
    /// The key that was given in most rows, and their number.
    pub commonest: (String, u64),
}

impl RowCounts {
    /// Counts the `rows` of one key, which gave it a number of distinct `values`.
    pub fn add_key(&mut self, rows: u64, values: u64, name: impl FnOnce() -> String) {
        self.rows += rows;
        self.repeats += rows - values;
        if rows > self.commonest.1 {
            self.commonest = (name(), rows);
        }
    }
}

/// The key whose rows are coming in.
#[derive(Default)]
struct Current {
    fingerprint: Fingerprint,
    name: Vec<u8>,
    rows: u64,
    /// The entry, but for its latest value, whose head must say whether it is the last.
    entry: Vec<u8>,
    latest: Vec<u8>,
    /// The hashes of its values, once it has a second row.
    seen: HashSet<Digest>,
}

pub struct Merger {
    merged: Merged,
    has_values: bool,
    current: Current,
    /// Entries on their way to the scratch file.
    buffer: Vec<u8>,
}

impl Merger {
    pub fn new(folder: &Path, has_values: bool) -> Self {
        let merged = Merged {
            entries: Scratch::new(folder),
            slices: Vec::new(),
            spelling: Spelling::default(),
            counts: RowCounts::default(),
        };
        Self { merged, has_values, current: Current::default(), buffer: Vec::new() }
    }

    pub fn add(&mut self, row: KeyedValue) -> Result<(), Error> {
        if self.current.rows > 0 && self.current.fingerprint == row.fingerprint {
            return self.current.add_value(row.value);
        }
        self.end_entry()?;
        self.current.start(row);
        self.merged.spelling = self.merged.spelling.plus(row.spelling);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Merged, Error> {
        self.end_entry()?;
        self.merged.entries.append(&self.buffer)?;
        Ok(self.merged)
    }

    fn end_entry(&mut self) -> Result<(), Error> {
        let current = &mut self.current;
        if current.rows == 0 {
            return Ok(());
        }
        if self.has_values {
            put_value(&mut current.entry, &current.latest, true);
        }
        self.merged
            .counts
            .add_key(current.rows, current.seen.len().max(1) as u64, || current.key());
        self.merged.measure(current.fingerprint, current.entry.len() as u64);
        self.buffer.extend_from_slice(&current.entry);
        if self.buffer.len() >= BUFFER_BYTES {
            self.merged.entries.append(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }
}

impl Merged {
    fn measure(&mut self, fingerprint: Fingerprint, bytes: u64) {
        let number = fingerprint.bucket(MAX_DEPTH) as u32;
        match self.slices.last_mut() {
            Some(slice) if slice.number == number => {
                slice.keys += 1;
                slice.bytes += bytes;
            }
            _ => self.slices.push(Slice { number, keys: 1, bytes }),
        }
    }
}

impl Current {
    fn start(&mut self, row: KeyedValue) {
        self.fingerprint = row.fingerprint;
        self.rows = 1;
        row.name.clone_into(&mut self.name);
        row.fingerprint.to_bytes()[..].clone_into(&mut self.entry);
        row.value.clone_into(&mut self.latest);
        // Clearing a set takes as long as the most that it has held.
        self.seen = HashSet::new();
    }

    /// Takes the value of another row, if it is a new one.
    fn add_value(&mut self, value: &[u8]) -> Result<(), Error> {
        self.rows += 1;
        if value == self.latest {
            return Ok(());
        }
        if self.seen.is_empty() {
            self.seen.insert(Digest::of(&self.latest));
        }
        if !self.seen.insert(Digest::of(value)) {
            return Ok(());
        }
        put_value(&mut self.entry, &self.latest, false);
        value.clone_into(&mut self.latest);
        // The set takes more memory than the values, so it counts toward the limit.
        if self.entry.len().max(self.seen.len() * size_of::<Digest>()) > MAX_BUCKET_BYTES {
            return Err(Error::Crowded { key: self.key() });
        }
        Ok(())
    }

    fn key(&self) -> String {
        String::from_utf8_lossy(&self.name).into_owned()
    }
}
