//! Which additions a query uses, and the size of its binary form.

use super::Query;
use crate::{Field, FormatError, internal::dpf::Key};

/// The header of every query, but for the text of the dataset's name.
const FIXED_HEADER_BYTES: u64 = 4 // The magic.
    + 2 // The length of the name.
    + 32 // The version.
    + 2 // The field.
    + 4 // The number of files.
    + 4 // The number of layers.
    + 8 // The window's offset.
    + 8 // The window's length.
    + 4; // The number of rows.

/// The size of a row's number of terms, of a term's layer, and of a shard's first file.
const U32_BYTES: u64 = 4;

/// The size of a split's seed and its number of groups.
const SPLIT_BYTES: u64 = 32 + 4;

const SPLIT_FLAG: u8 = 1;
const SHARD_FLAG: u8 = 2;
const KEYS_FLAG: u8 = 4;

/// What a query has beyond plain rows over every file. With any of it, the query is `BSQ2`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Form {
    /// Its rows are split into groups.
    pub split: bool,
    /// It covers a shard.
    pub shard: bool,
    /// Its rows are keys.
    pub keys: bool,
}

impl Form {
    /// The size in binary of any query of this form and shape, whose vectors cover `files` files.
    pub fn encoded_size(
        self,
        dataset: &str,
        field: Field,
        files: usize,
        rows: u64,
        terms: u64,
    ) -> u64 {
        let header_bytes = self.header_bytes() + dataset.len() as u64;
        if self.keys {
            let all_keys = rows.saturating_mul(Key::encoded_size(files) as u64);
            return header_bytes.saturating_add(all_keys);
        }
        let term_bytes = U32_BYTES + field.vector_bytes(files) as u64;
        let all_terms = terms.saturating_mul(term_bytes);
        let all_counts = rows.saturating_mul(U32_BYTES);
        header_bytes.saturating_add(all_counts).saturating_add(all_terms)
    }

    fn header_bytes(self) -> u64 {
        let flags = u64::from(!self.is_plain());
        let split = u64::from(self.split) * SPLIT_BYTES;
        let shard = u64::from(self.shard) * U32_BYTES;
        FIXED_HEADER_BYTES + flags + split + shard
    }

    pub(super) fn is_plain(self) -> bool {
        self == Self::default()
    }

    pub(super) fn flags(self) -> u8 {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        flag(self.split, SPLIT_FLAG) | flag(self.shard, SHARD_FLAG) | flag(self.keys, KEYS_FLAG)
    }

    pub(super) fn from_flags(flags: u8) -> Result<Self, FormatError> {
        let form = Self {
            split: flags & SPLIT_FLAG != 0,
            shard: flags & SHARD_FLAG != 0,
            keys: flags & KEYS_FLAG != 0,
        };
        if form.flags() != flags {
            return Err(FormatError::UnknownFormat("binary query"));
        }
        if form.is_plain() {
            return Err(FormatError::Invalid("a BSQ2 query has no flags; send it as BSQ1"));
        }
        Ok(form)
    }
}

impl Query {
    /// The size of the binary form of any query with this shape.
    pub fn encoded_size(dataset: &str, field: Field, files: usize, rows: u64, terms: u64) -> u64 {
        Form::default().encoded_size(dataset, field, files, rows, terms)
    }

    /// Which additions it uses.
    #[doc(hidden)]
    pub fn form(&self) -> Form {
        Form {
            split: self.split.is_some(),
            shard: self.shard.is_some(),
            keys: self.rows.keys().is_some(),
        }
    }

    /// The size of its binary form.
    #[doc(hidden)]
    pub fn encoded_bytes(&self) -> u64 {
        let rows = &self.rows;
        let row_count = rows.count() as u64;
        let term_count = rows.terms() as u64;
        self.form().encoded_size(&self.dataset, rows.field(), rows.files(), row_count, term_count)
    }
}
