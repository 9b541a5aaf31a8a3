//! What the results of a retrieval must pass before any of them is released.
//!
//! A check covers every symbol of every result, padding included, or else none. If it covered only
//! some, a replica could spoil one spot and learn of the function from whether the reader fails. It
//! also does the same work whatever it finds, since a replica can time the reader's next move.

use std::sync::Arc;

use blindsum_core::{
    Manifest,
    internal::{PaddedHasher, records::Header, secret::any_bits},
};
use zeroize::Zeroizing;

use super::Results;
use crate::{Result, scheme::Multiple};

pub trait Check: Send + Sync + 'static {
    /// Whether the padded results are right. `zero_past_end` says whether the symbols that were
    /// decoded beyond their ends were zero, as honest answers make them.
    fn passes(&self, results: &impl Results, zero_past_end: bool) -> Result<bool>;
}

/// For a combination of files, which nothing can be held against.
pub struct Unchecked;

impl Check for Unchecked {
    fn passes(&self, _: &impl Results, _: bool) -> Result<bool> {
        Ok(true)
    }
}

/// Each result is one of `files`, followed by zeros.
#[derive(Clone)]
pub struct Fetched {
    pub manifest: Arc<Manifest>,
    /// Their places in the manifest.
    pub files: Arc<[usize]>,
}

impl Check for Fetched {
    fn passes(&self, results: &impl Results, zero_past_end: bool) -> Result<bool> {
        let mut sound = zero_past_end;
        for (result, &file) in self.files.iter().enumerate() {
            let file = self.manifest.file(file);
            let mut hasher = PaddedHasher::new(file.size);
            results.for_each_part(result, |part| hasher.update(part))?;
            let (hash, is_padded) = hasher.finish();
            sound &= is_padded & (hash == file.hash);
        }
        Ok(sound)
    }
}

/// Each result is a bucket, after its proof and before zeros, or in a group with none it is zero.
#[derive(Clone)]
pub struct Proved {
    pub header: Arc<Header>,
    /// One for each result.
    pub buckets: Arc<Zeroizing<Vec<Option<usize>>>>,
}

impl Check for Proved {
    fn passes(&self, results: &impl Results, zero_past_end: bool) -> Result<bool> {
        let mut sound = zero_past_end;
        results.for_each_result(|result, file| {
            sound &= match self.buckets[result] {
                Some(bucket) => self.header.proves(bucket, file),
                None => any_bits(file) == 0,
            };
        })?;
        Ok(sound)
    }
}

/// The second half of the results is a secret multiple of the first.
impl Check for Multiple {
    fn passes(&self, results: &impl Results, zero_past_end: bool) -> Result<bool> {
        let half = results.count() / 2;
        let mut sound = zero_past_end;
        for index in 0..half {
            let result = results.whole(index)?;
            let multiple = results.whole(half + index)?;
            sound &= self.relates(&result, &multiple);
        }
        Ok(sound)
    }
}
