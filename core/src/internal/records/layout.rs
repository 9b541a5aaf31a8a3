//! What a publisher chooses for a dataset of records, and what that demands of each bucket.

use std::collections::HashSet;

use super::{Entries, Entry, Keying, MAX_DEPTH, MAX_VALUE_BYTES, SEALED_BLOCK_BYTES, split_cells};
use crate::{FormatError, codec::at_most, name};

const MAX_SALT_BYTES: u64 = 256;
const MAX_COLUMNS: u64 = 1024;

/// What stands beside each key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Values {
    /// Nothing: the dataset is a plain list.
    None,
    /// Values of text, each with one cell for each of these columns.
    Text(Vec<String>),
    /// Values of any bytes, such as the files of a folder.
    Bytes,
}

impl Values {
    /// The names of the columns, if the values are text.
    pub fn columns(&self) -> &[String] {
        match self {
            Self::Text(columns) => columns,
            Self::None | Self::Bytes => &[],
        }
    }

    /// Checks that `value` is of this form.
    pub fn check_value(&self, value: &[u8]) -> Result<(), FormatError> {
        let limit = MAX_VALUE_BYTES as u64;
        at_most(value.len() as u64, limit, "the size of a value in bytes", "shorten it")?;
        match self {
            Self::None => Err(FormatError::Invalid("a plain list has no values; give none")),
            Self::Text(columns) => {
                split_cells(value, columns.len()).try_for_each(|cell| cell.map(drop))
            }
            Self::Bytes => Ok(()),
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        let Self::Text(columns) = self else { return Ok(()) };
        if columns.is_empty() {
            return Err(FormatError::Invalid("values of text need a column; name one"));
        }
        at_most(columns.len() as u64, MAX_COLUMNS, "the number of columns", "choose fewer")?;
        let mut seen = HashSet::new();
        for column in columns {
            name::check_series(column)?;
            if !seen.insert(column) {
                return Err(name::refuse(column, "is given to two columns; rename one"));
            }
        }
        Ok(())
    }
}

/// The number of buckets, the hashing of keys, and the form of values.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    /// There are 2^depth buckets.
    pub depth: u8,
    /// How keys are hashed.
    pub keying: Keying,
    /// What stands beside each key.
    pub values: Values,
}

impl Layout {
    /// The depth that suits `bytes` of entries. A query has a bit for each bucket and an answer is
    /// one bucket, so about sqrt(8 * bytes) buckets make their sum least. Twice as many cost one
    /// lookup little, and halve the answers to a batch.
    pub fn default_depth(bytes: u64) -> u8 {
        let log = bytes.next_power_of_two().ilog2() as u8;
        ((log + 5) / 2).min(MAX_DEPTH)
    }

    /// The number of buckets.
    pub fn buckets(&self) -> usize {
        1 << self.depth
    }

    /// The size of what comes before a bucket's content: its path in the tree, and its size.
    pub fn proof_bytes(&self) -> usize {
        Self::proof_bytes_at(self.depth)
    }

    /// The size of a proof among 2^`depth` buckets.
    pub fn proof_bytes_at(depth: u8) -> usize {
        32 * usize::from(depth) + 4
    }

    /// Checks that these choices are within the limits.
    pub fn check(&self) -> Result<(), FormatError> {
        let buckets = 1_u64.checked_shl(self.depth.into()).unwrap_or(u64::MAX);
        at_most(buckets, 1 << MAX_DEPTH, "the number of buckets", "use fewer")?;
        let salt_bytes = self.keying.salt().len() as u64;
        at_most(salt_bytes, MAX_SALT_BYTES, "the size of the salt in bytes", "shorten it")?;
        if salt_bytes > 0 && self.keying.seal().is_some() {
            return Err(FormatError::Invalid(
                "a seal takes the place of the salt; leave the salt out",
            ));
        }
        self.values.check()
    }

    /// The entries in the `content` of a bucket.
    pub fn entries<'a>(&self, content: &'a [u8]) -> Entries<'a> {
        Entries::new(content, self.values != Values::None)
    }

    /// Checks all that a reader will rely on in the `content` of a bucket, and counts its keys.
    ///
    /// A bucket that broke a rule would fail only the lookups that fall in it, and so tell its
    /// publisher which those were.
    pub fn check_bucket(&self, bucket: usize, content: &[u8]) -> Result<u32, FormatError> {
        let mut keys = 0;
        let mut previous = None;
        for entry in self.entries(content) {
            let entry = entry?;
            if entry.fingerprint.bucket(self.depth) != bucket {
                return Err(FormatError::Invalid(
                    "an entry is in the wrong bucket; the first bits of its fingerprint name its own",
                ));
            }
            if previous.is_some_and(|previous| previous >= entry.fingerprint) {
                return Err(FormatError::Invalid(
                    "a bucket's entries are out of order; sort them by fingerprint, one for each key",
                ));
            }
            match self.keying.seal() {
                Some(_) => check_ciphertext(entry)?,
                None => self.check_values(entry)?,
            }
            previous = Some(entry.fingerprint);
            keys += 1;
        }
        Ok(keys)
    }

    /// Checks that the values of `entry`, which is not sealed, are of the right form and distinct.
    pub fn check_values(&self, entry: Entry) -> Result<(), FormatError> {
        let mut count = 0;
        for value in entry.values() {
            self.values.check_value(value)?;
            count += 1;
        }
        if count > 1 && entry.values().collect::<HashSet<_>>().len() < count {
            return Err(FormatError::Invalid("a key has the same value twice; give it once"));
        }
        Ok(())
    }
}

/// Checks that a sealed entry has at most one value, which is some blocks and a tag.
fn check_ciphertext(entry: Entry) -> Result<(), FormatError> {
    let is_framed = |(place, value): (usize, &[u8])| {
        place == 0
            && value.len() > SEALED_BLOCK_BYTES
            && value.len().is_multiple_of(SEALED_BLOCK_BYTES)
    };
    if entry.values().enumerate().all(is_framed) {
        return Ok(());
    }
    Err(FormatError::Invalid("a sealed entry is not one ciphertext; seal its values together"))
}
