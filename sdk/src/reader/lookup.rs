//! Turns keys into the functions that retrieve their buckets, and finds the keys in the results.

use std::sync::Arc;

use blindsum_core::records::{Fingerprint, Header};
use zeroize::Zeroizing;

use super::{Functions, Results, check::Proved};
use crate::{
    Error, Result,
    records::Found,
    scheme::{Batch, Dealing},
};

/// What a reader keeps of its keys while their buckets are retrieved.
pub struct Lookup {
    fingerprints: Zeroizing<Vec<Fingerprint>>,
    /// What the results must pass before they are searched.
    pub check: Proved,
    /// Whether every key's bucket is among the results.
    is_complete: bool,
}

impl Lookup {
    /// Plans for `keys`, when replicas are to see `asked` of them. With a `dealing` they go out in
    /// split queries, and otherwise in plain rows.
    pub fn plan(
        header: Arc<Header>,
        keys: &[String],
        asked: usize,
        dealing: Option<Dealing>,
    ) -> Result<(Self, Functions)> {
        let layout = header.layout();
        let fingerprints = keys.iter().map(|key| layout.keying.hash(key).0);
        let fingerprints = Zeroizing::new(fingerprints.collect::<Vec<_>>());
        let mut wanted = Zeroizing::new(Vec::with_capacity(asked));
        wanted.extend(fingerprints.iter().map(|fingerprint| fingerprint.bucket(layout.depth)));

        let mut buckets = Zeroizing::new(Vec::new());
        let mut is_complete = true;
        let functions = if let Some(dealing) = dealing {
            let batches = Batch::draw(dealing, &wanted)?;
            buckets.reserve_exact(batches.iter().map(|batch| batch.slots.len()).sum());
            for batch in &batches {
                buckets.extend(batch.slots.iter());
                is_complete &= batch.is_complete;
            }
            Functions::Split { keys: asked, batches }
        } else {
            // A function hides its bucket, so the padding can all ask for the first.
            wanted.resize(asked, 0);
            buckets.extend(wanted.iter().copied().map(Some));
            Functions::Points(wanted)
        };
        let check = Proved { header, buckets: buckets.into() };
        Ok((Self { fingerprints, check, is_complete }, functions))
    }

    /// The entry of each key, from `results` that have passed the check. Repeats share theirs.
    ///
    /// A publisher chooses what is in a bucket, so the work must not grow with that. Each result is
    /// walked once, in place, whichever keys are wanted. Only the entries that are found are copied,
    /// and none is decoded.
    pub fn search(&self, results: &impl Results) -> Result<Vec<Option<Arc<Found>>>> {
        if !self.is_complete {
            return Err(Error::Unmatched);
        }
        let header = &self.check.header;
        let layout = header.layout();
        let mut distinct = Zeroizing::new(self.fingerprints.to_vec());
        distinct.sort_unstable();
        distinct.dedup();
        let mut found = vec![None; distinct.len()];
        results.for_each_result(|result, file| {
            let Some(bucket) = self.check.buckets[result] else { return };
            // Sorted, the fingerprints of one bucket stand together.
            let start = distinct.partition_point(|wanted| wanted.bucket(layout.depth) < bucket);
            let end = distinct.partition_point(|wanted| wanted.bucket(layout.depth) <= bucket);
            // Replicas refuse to commit a bucket whose entries cannot be read.
            for entry in layout.entries(header.content(file)).flatten() {
                if let Ok(place) = distinct[start..end].binary_search(&entry.fingerprint) {
                    found[start + place].get_or_insert_with(|| Arc::new(Found::new(entry)));
                }
            }
        })?;
        let entry_of = |wanted| found[distinct.partition_point(|other| other < wanted)].clone();
        Ok(self.fingerprints.iter().map(entry_of).collect())
    }
}
