//! Holds rows until the list is whole, where their fingerprints depend on levels or on a seal.
//!
//! They wait in a sorter of their own, under a plain hash of their subject. That brings the rows of one
//! subject together, so that it is sealed once, and so that only its narrowest range keeps its values.

use std::collections::HashSet;

use blindsum_core::{
    Digest,
    internal::records::{Fingerprint, KeyType, MAX_BUCKET_BYTES, Spelling},
};

use super::{
    Error,
    sort::{KeyedValue, SORTED_BYTES, Sorter},
    subject::Subject,
};

pub struct Staging {
    key_type: Option<KeyType>,
    sorter: Sorter,
    /// The rules that the list takes back.
    cancelled: HashSet<Subject>,
    /// The size of all rows.
    pub bytes: u64,
}

/// What a row's value holds while it waits.
struct Staged<'a> {
    /// The size of the range that a rule was cut from, less one.
    width: u128,
    subject: &'a [u8],
    value: &'a [u8],
}

impl<'a> Staged<'a> {
    fn to_bytes(&self) -> Vec<u8> {
        let length = (self.subject.len() as u16).to_le_bytes();
        [&self.width.to_le_bytes()[..], &length, self.subject, self.value].concat()
    }

    fn read(bytes: &'a [u8]) -> Self {
        let (width, rest) = bytes.split_first_chunk().expect("it was written so");
        let (length, rest) = rest.split_first_chunk().expect("it was written so");
        let (subject, value) = rest.split_at(u16::from_le_bytes(*length).into());
        Self { width: u128::from_le_bytes(*width), subject, value }
    }
}

/// One subject, with the values of its narrowest range. A value may repeat, but not straight away.
#[derive(Default)]
pub struct Standing {
    pub subject: Subject,
    pub values: Vec<Vec<u8>>,
    /// The number of its rows, and their size.
    pub rows: u64,
    pub bytes: u64,
    width: u128,
    /// The memory that the values take.
    memory: usize,
}

impl Staging {
    pub fn new(key_type: Option<KeyType>) -> Self {
        let sorter = Sorter::new(&std::env::temp_dir(), SORTED_BYTES);
        Self { key_type, sorter, cancelled: HashSet::new(), bytes: 0 }
    }

    /// Leaves `subject` out, whether it was added before or comes later.
    #[cfg(feature = "import")]
    pub fn cancel(&mut self, subject: Subject) {
        self.cancelled.insert(subject);
    }

    /// Adds a row. A rule may have been cut from a range of `width` further addresses.
    pub fn add(&mut self, subject: &Subject, width: u128, value: &[u8]) -> Result<(), Error> {
        let hash = Digest::of(subject.as_bytes());
        let fingerprint =
            Fingerprint::from_bytes(*hash.as_bytes().first_chunk().expect("it is longer"));
        let value = &Staged { width, subject: subject.as_bytes(), value }.to_bytes();
        self.bytes += value.len() as u64;
        self.sorter.add(KeyedValue { fingerprint, spelling: Spelling::default(), name: &[], value })
    }

    /// Gives `visit` each distinct subject, in the order of their hashes.
    pub fn for_each(
        &self,
        mut visit: impl FnMut(Standing) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut end_subject = |standing: Standing| {
            if standing.rows == 0 || self.cancelled.contains(&standing.subject) {
                return Ok(());
            }
            visit(standing)
        };
        let mut standing = Standing::default();
        self.sorter.in_order(&mut |row| {
            let staged = Staged::read(row.value);
            if staged.subject != standing.subject.as_bytes() {
                let subject = Subject::from_bytes(staged.subject);
                let next = Standing { subject, width: u128::MAX, ..Standing::default() };
                end_subject(std::mem::replace(&mut standing, next))?;
            }
            standing.add(&staged);
            standing.bytes += row.value.len() as u64;
            if standing.memory > MAX_BUCKET_BYTES {
                return Err(Error::Crowded { key: standing.subject.name(self.key_type) });
            }
            Ok(())
        })?;
        end_subject(standing)
    }
}

impl Standing {
    fn add(&mut self, staged: &Staged) {
        self.rows += 1;
        if staged.width < self.width {
            self.width = staged.width;
            self.values.clear();
            self.memory = 0;
        }
        if staged.width == self.width && self.values.last().is_none_or(|last| last != staged.value)
        {
            self.values.push(staged.value.to_vec());
            self.memory += size_of::<Vec<u8>>() + staged.value.len();
        }
    }
}
