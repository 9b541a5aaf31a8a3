//! Gives staged rows their fingerprints, once the list is whole.
//!
//! Rules need levels, which follow from all of them. Under a seal each depth in use is a level, since one
//! anchor would open all the rules below it to guessing, and entries are sealed a batch at a time.

use std::collections::BTreeSet;

use blindsum_core::internal::records::{
    Fingerprint, KeyType, Keying, Layout, Levels, Spelling, Values,
};

use super::{
    Error, Seal,
    merge::RowCounts,
    rules::{Sampled, choose_levels},
    seal::distinct,
    sort::{KeyedValue, Sorter},
    staging::{Staging, Standing},
};

/// Enough to see an anchor that would fill a bucket, among a hundred million rules.
const SAMPLED_RULES: usize = 1 << 18;

/// A batch to seal ends at this many subjects, or at this size.
const BATCH_SUBJECTS: usize = 8192;
const BATCH_BYTES: u64 = 16 << 20;

/// The levels that make a lookup cheapest. There are 2^`depth` buckets, if that has been chosen.
pub fn cheapest_levels(
    staging: &Staging,
    key_type: KeyType,
    depth: Option<u8>,
) -> Result<Levels, Error> {
    let mut sample = Vec::new();
    let mut total_bytes = 0;
    staging.for_each(|Standing { subject, values, .. }| {
        // A repeated row must not change the levels, so only the longest value counts.
        let bytes = (Fingerprint::BYTES + values.iter().map(Vec::len).max().unwrap_or(0)) as u64;
        total_bytes += bytes;
        if sample.len() < SAMPLED_RULES {
            sample.push(Sampled { path: subject.to_rule(key_type).path, bytes });
        }
        Ok(())
    })?;
    let depth = depth.unwrap_or(Layout::default_depth(total_bytes));
    Ok(choose_levels(key_type, sample, total_bytes, depth))
}

/// A level at each depth that a rule has.
pub fn levels_in_use(staging: &Staging, key_type: KeyType) -> Result<Levels, Error> {
    let mut by_tree: Vec<_> =
        key_type.depths().iter().map(|&[least, _]| BTreeSet::from([least])).collect();
    staging.for_each(|standing| {
        let path = standing.subject.to_rule(key_type).path;
        by_tree[path.tree()].insert(path.depth());
        Ok(())
    })?;
    Ok(Levels::new(key_type, by_tree.into_iter().map(Vec::from_iter).collect())?)
}

/// Gives `sorter` each rule under its fingerprint.
pub fn place_rules(staging: &Staging, keying: &Keying, sorter: &mut Sorter) -> Result<(), Error> {
    let key_type = keying.key_type().expect("the rows are rules");
    staging.for_each(|Standing { subject, values, .. }| {
        let fingerprint = subject.to_rule(key_type).fingerprint(keying);
        let name = subject.name(Some(key_type));
        let row = |value| KeyedValue {
            fingerprint,
            spelling: Spelling::default(),
            name: name.as_bytes(),
            value,
        };
        values.iter().try_for_each(|value| sorter.add(row(value)))
    })
}

/// Gives `sorter` one sealed row for each subject, and counts the rows that went into them.
pub fn place_sealed(
    staging: &Staging,
    layout: &Layout,
    seal: &Seal,
    sorter: &mut Sorter,
) -> Result<RowCounts, Error> {
    let mut sealer = Sealer { layout, seal, sorter, counts: RowCounts::default() };
    let mut batch = Vec::new();
    let mut batch_bytes = 0;
    let mut done_bytes = 0;
    staging.for_each(|standing| {
        if let Some(levels) = layout.keying.levels() {
            standing.subject.to_rule(levels.key_type()).check_at_level(levels)?;
        }
        batch_bytes += standing.bytes;
        batch.push(standing);
        if batch.len() == BATCH_SUBJECTS || batch_bytes >= BATCH_BYTES {
            sealer.place(&std::mem::take(&mut batch))?;
            done_bytes += std::mem::take(&mut batch_bytes);
            (seal.progress)(done_bytes, staging.bytes);
        }
        Ok(())
    })?;
    sealer.place(&batch)?;
    (seal.progress)(staging.bytes, staging.bytes);
    Ok(sealer.counts)
}

struct Sealer<'a> {
    layout: &'a Layout,
    seal: &'a Seal,
    sorter: &'a mut Sorter,
    counts: RowCounts,
}

impl Sealer<'_> {
    fn place(&mut self, batch: &[Standing]) -> Result<(), Error> {
        let key_type = self.layout.keying.key_type();
        let has_values = self.layout.values != Values::None;
        let mut entries = Vec::with_capacity(batch.len());
        for Standing { subject, values, rows, .. } in batch {
            let values = distinct(values);
            self.counts.add_key(*rows, values.len() as u64, || subject.name(key_type));
            entries.push((subject, if has_values { values } else { Vec::new() }));
        }
        for (standing, sealed) in batch.iter().zip(self.seal.seal_all(key_type, &entries)) {
            self.sorter.add(KeyedValue {
                fingerprint: sealed.fingerprint,
                spelling: Spelling::default(),
                name: standing.subject.name(key_type).as_bytes(),
                value: sealed.ciphertext.as_deref().unwrap_or_default(),
            })?;
        }
        Ok(())
    }
}
