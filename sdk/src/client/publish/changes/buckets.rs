//! Counts the keys that differ between two versions of records.
//!
//! Only their buckets can tell, and the old ones have to be downloaded. Both versions are cut into
//! *ranges* of fingerprints: the buckets of whichever has fewer. Ranges that are equal by their hashes
//! are passed over. If the rest come to too much, an even sample of them stands for all.

use std::{collections::HashMap, ops::Range};

use blindsum_core::{records::Buckets, upload::Contents};

use super::Changes;
use crate::{
    Failure, Result,
    client::{
        blocking,
        publish::{Draft, sources::Sources},
    },
};

/// About the most that is downloaded, or read from the draft.
const MOST_BYTES: u64 = 8 << 20;

pub struct Sides<'a> {
    pub old: &'a Contents,
    pub old_buckets: &'a Buckets,
    pub sources: &'a Sources<'a>,
    pub draft: &'a Draft,
    pub new_buckets: &'a Buckets,
}

impl Sides<'_> {
    /// `replaced`, corrected for the keys that both have. The inner error is the replica's.
    pub async fn compare(&self, replaced: Changes) -> Result<Result<Changes, Failure>> {
        let old_layout = self.old_buckets.header().layout();
        let new_layout = self.new_buckets.header().layout();
        if old_layout.keying != new_layout.keying {
            return Ok(Ok(replaced));
        }
        let ranges = self.old_buckets.list().len().min(self.new_buckets.list().len());
        let old_in = |range| buckets_in(self.old_buckets, range, ranges);
        let new_in = |range| buckets_in(self.new_buckets, range, ranges);
        let differs = |&range: &usize| {
            self.old_buckets.list()[old_in(range)] != self.new_buckets.list()[new_in(range)]
        };
        let differing: Vec<_> = (0..ranges).filter(differs).collect();
        let old_sizes = differing.iter().flat_map(|&range| old_in(range)).map(|b| self.old.size(b));
        let new_sizes =
            differing.iter().flat_map(|&range| new_in(range)).map(|b| self.draft.contents.size(b));
        let step = old_sizes.sum::<u64>().max(new_sizes.sum()).div_ceil(MOST_BYTES).max(1) as usize;
        let sample: Vec<_> = differing.iter().copied().step_by(step).collect();

        let old_sample: Vec<_> = sample.iter().flat_map(|&range| old_in(range)).collect();
        let old_entries = match self.sources.files(self.old, &old_sample).await {
            Ok(entries) => entries,
            Err(failure) => return Ok(Err(failure)),
        };
        let new_entries =
            self.read(sample.iter().flat_map(|&range| new_in(range)).collect()).await?;
        let mut gone: HashMap<_, _> = old_layout
            .entries(&old_entries)
            .flatten()
            .map(|entry| (entry.fingerprint, entry.bytes))
            .collect();
        let mut changed = 0;
        for entry in new_layout.entries(&new_entries).flatten() {
            changed +=
                u64::from(gone.remove(&entry.fingerprint).is_some_and(|old| old != entry.bytes));
        }

        // The numbers of keys are exact, so what is added follows from what is removed.
        let scaled = |count: u64| count * differing.len() as u64 / sample.len().max(1) as u64;
        let after = replaced.added;
        let removed =
            scaled(gone.len() as u64).clamp(replaced.before.saturating_sub(after), replaced.before);
        let kept = replaced.before - removed;
        let changed = scaled(changed).min(kept);
        Ok(Ok(Changes { added: after - kept, changed, removed, is_estimate: step > 1, ..replaced }))
    }

    /// These buckets of the draft, end to end.
    async fn read(&self, buckets: Vec<usize>) -> Result<Vec<u8>> {
        let contents = self.draft.contents.clone();
        let source = self.draft.source.clone();
        blocking(move || {
            let mut entries = Vec::new();
            for bucket in buckets {
                let start = entries.len();
                entries.resize(start + contents.size(bucket) as usize, 0);
                source.read(bucket, 0, &mut entries[start..])?;
            }
            Ok(entries)
        })
        .await
    }
}

/// The buckets that make up one of a number of `ranges`.
fn buckets_in(buckets: &Buckets, range: usize, ranges: usize) -> Range<usize> {
    let each = buckets.list().len() / ranges;
    range * each..(range + 1) * each
}
