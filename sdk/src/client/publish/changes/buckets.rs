//! Counts the keys that differ between two versions of records.
//!
//! Only their buckets can tell, and the old ones have to be downloaded. Both versions are cut into
//! *ranges* of fingerprints: the buckets of whichever has fewer. Ranges that are equal by their hashes
//! are passed over. If the rest come to too much, an even sample of them stands for all. Where
//! only the levels differ, a rule may have moved to any bucket, so the sample is sought in all of the new ones.

use std::{collections::HashMap, ops::Range};

use blindsum_core::internal::{
    Contents,
    records::{Buckets, Fingerprint, Keying},
};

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
        let has_moved = old_layout.keying != new_layout.keying;
        if has_moved && !differ_only_in_levels(&old_layout.keying, &new_layout.keying) {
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
        let mut gone: HashMap<_, _> = old_layout
            .entries(&old_entries)
            .flatten()
            .map(|entry| (entry.fingerprint.own_part(), &entry.bytes[Fingerprint::BYTES..]))
            .collect();
        let mut changed = 0;
        let searched = if has_moved { &differing } else { &sample };
        for some in searched.chunks(sample.len().max(1)) {
            let new_entries =
                self.read(some.iter().flat_map(|&range| new_in(range)).collect()).await?;
            for entry in new_layout.entries(&new_entries).flatten() {
                let old = gone.remove(&entry.fingerprint.own_part());
                changed +=
                    u64::from(old.is_some_and(|old| old != &entry.bytes[Fingerprint::BYTES..]));
            }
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

fn differ_only_in_levels(old: &Keying, new: &Keying) -> bool {
    old.key_type().is_some()
        && old.key_type() == new.key_type()
        && old.salt() == new.salt()
        && old.seal() == new.seal()
}

/// The buckets that make up one of a number of `ranges`.
fn buckets_in(buckets: &Buckets, range: usize, ranges: usize) -> Range<usize> {
    let each = buckets.list().len() / ranges;
    range * each..(range + 1) * each
}
