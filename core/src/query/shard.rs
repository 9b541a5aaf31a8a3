//! The files that one query covers, if not all.

use std::ops::Range;

use crate::FormatError;

/// A range of files whose size is a power of two, and divides its start. Where the dataset ends
/// first, the shard is cut short.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Shard {
    /// The index of its first file.
    pub first: usize,
    /// The number of files that it has, and so of the coefficients in a vector.
    pub files: usize,
}

impl Shard {
    /// The `files` files from `first` on.
    pub const fn new(first: usize, files: usize) -> Self {
        Self { first, files }
    }

    /// The indices of its files.
    pub fn range(self) -> Range<usize> {
        self.first..self.first.saturating_add(self.files)
    }

    /// Checks that this is a shard of a dataset with `file_count` files.
    pub(super) fn check(self, file_count: usize) -> Result<(), FormatError> {
        let end = self.range().end;
        if self.files == 0 || end > file_count {
            return Err(FormatError::Invalid(
                "the shard is empty, or ends past the last file; change its `first` or `files`",
            ));
        }
        let size = self.files.next_power_of_two();
        let is_whole = self.files == size || end == file_count;
        if !is_whole || !self.first.is_multiple_of(size) {
            return Err(FormatError::Invalid(
                "the shard is not aligned; make `files` a power of two that divides `first`, and \
                 cut it short only at the last file",
            ));
        }
        Ok(())
    }
}
