//! Applies an update to the buckets of one version.
//!
//! The changes are sorted by fingerprint, which groups them by bucket. Each of those buckets is merged
//! with its changes, and every other is listed as it was. The layout stays, so the result is what a
//! publish of the same records with that layout gives.

use std::collections::HashMap;

use blindsum_core::internal::{
    Contents,
    records::{Buckets, BucketsBuilder, Fingerprint, Header, Layout, Spelling, put_entry},
};

use super::{
    Hotspot, Update,
    change::{Change, ChangeMap, changes_of},
    hotspot::Share,
    seal::distinct,
};
use crate::Result;

/// The changes of an update, under one layout.
pub(crate) struct Patch {
    layout: Layout,
    changes: ChangeMap,
}

/// A new version, with the buckets that its base lacks.
pub(crate) struct Patched {
    pub contents: Contents,
    pub written: HashMap<usize, Vec<u8>>,
    pub tally: Tally,
    /// A bucket that the update has made the longest by far.
    pub hotspot: Option<Hotspot>,
}

/// Counts of keys.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub added: u64,
    pub changed: u64,
    pub removed: u64,
    /// Those that were to be removed, and were not there.
    pub absent: u64,
}

impl Patch {
    pub fn new(update: &Update, header: &Header) -> Result<Self> {
        Ok(Self { layout: header.layout().clone(), changes: changes_of(update, header)? })
    }

    /// The buckets that it touches, in order.
    pub fn buckets(&self) -> Vec<usize> {
        let all = self.changes.keys().map(|fingerprint| fingerprint.bucket(self.layout.depth));
        let mut buckets: Vec<_> = all.collect();
        buckets.dedup();
        buckets
    }

    /// Makes the new version from `base`, whose index is `listed`. `old` has the content of each of
    /// [`buckets`](Self::buckets), which has passed its check.
    pub fn apply(
        &self,
        base: &Contents,
        listed: &Buckets,
        old: &HashMap<usize, Vec<u8>>,
    ) -> Result<Patched> {
        let mut merge = Merge { spelling: listed.header().spelling(), tally: Tally::default() };
        let mut changes = self.changes.iter().peekable();
        let mut builder = BucketsBuilder::new(self.layout.clone());
        let mut written = HashMap::new();
        for (place, bucket) in listed.list().iter().enumerate() {
            let Some(old) = old.get(&place) else {
                builder.push_listed(*bucket, base.index_of(place));
                continue;
            };
            let is_here = |(key, _): &(&Fingerprint, _)| key.bucket(self.layout.depth) == place;
            let here = std::iter::from_fn(|| changes.next_if(is_here));
            let (content, keys) = merge.bucket(&self.layout, old, here);
            builder.push(&content, keys);
            written.insert(place, content);
        }
        let contents = builder.finish(merge.spelling)?;
        let hotspot = self.hotspot(listed.header(), &written);
        Ok(Patched { contents, written, tally: merge.tally, hotspot })
    }

    /// Describes the longest of the `written` buckets, if it has outgrown all in `old` and stands out.
    fn hotspot(&self, old: &Header, written: &HashMap<usize, Vec<u8>>) -> Option<Hotspot> {
        let content = written.values().max_by_key(|content| content.len())?;
        let bytes = content.len() as u64;
        let counts = old.counts();
        if bytes <= counts.longest.into() || !Hotspot::stands_out(&self.layout, bytes, counts.bytes)
        {
            return None;
        }
        let share = Share::largest(&self.layout, content);
        let (_, change) = self.changes.iter().find(|(key, _)| share.holds(&self.layout, **key))?;
        Some(share.named(&self.layout, change.subject.name(self.layout.keying.key_type()), bytes))
    }
}

/// The counts over all buckets so far.
struct Merge {
    spelling: Spelling,
    tally: Tally,
}

impl Merge {
    /// The content of one bucket after its `changes`, and its number of keys.
    fn bucket<'a>(
        &mut self,
        layout: &Layout,
        old: &[u8],
        changes: impl Iterator<Item = (&'a Fingerprint, &'a Change)>,
    ) -> (Vec<u8>, u32) {
        let mut entries = layout.entries(old).flatten().peekable();
        let mut content = Vec::with_capacity(old.len());
        for (&fingerprint, change) in changes {
            while let Some(kept) = entries.next_if(|entry| entry.fingerprint < fingerprint) {
                content.extend_from_slice(kept.bytes);
            }
            let before = entries.next_if(|entry| entry.fingerprint == fingerprint);
            let start = content.len();
            if let Some(values) = &change.values {
                put_entry(&mut content, fingerprint, &distinct(values));
            }
            let after = change.values.is_some().then(|| &content[start..]);
            self.count(before.map(|entry| entry.bytes), after, change.spelling);
        }
        entries.for_each(|kept| content.extend_from_slice(kept.bytes));
        let keys = layout.entries(&content).count() as u32;
        (content, keys)
    }

    /// Counts one key, by its entry `before` and `after`.
    fn count(&mut self, before: Option<&[u8]>, after: Option<&[u8]>, spelling: Spelling) {
        match (before, after) {
            (None, Some(_)) => {
                self.tally.added += 1;
                self.spelling = self.spelling.plus(spelling);
            }
            (Some(_), None) => {
                self.tally.removed += 1;
                self.spelling = self.spelling.minus(spelling);
            }
            (None, None) => self.tally.absent += 1,
            _ => self.tally.changed += u64::from(before != after),
        }
    }
}
