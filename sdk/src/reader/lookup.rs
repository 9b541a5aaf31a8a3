//! Turns keys into the functions that retrieve their buckets, and finds the keys in the results.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use blindsum_core::internal::records::{Fingerprint, Header};
use zeroize::Zeroizing;

use super::{
    Functions, Results,
    check::Proved,
    probes::{Probe, Probes},
};
use crate::{
    Error, Result,
    records::{Found, Outcome, rules::Rule},
    scheme::{Batch, Dealing},
};

/// The most probes whose entries are sought in one walk of a bucket, which bounds the memory of a search.
const PROBES_IN_A_WALK: usize = 4096;

/// What a reader keeps of its keys while their buckets are retrieved.
pub struct Lookup {
    probes: Probes,
    /// What the results must pass before they are searched.
    pub check: Proved,
    /// Whether every key's bucket is among the results.
    is_complete: bool,
}

impl Lookup {
    /// Plans for `probes`, when replicas are to see `asked` buckets asked for. With a `dealing` they go out in
    /// split queries, and otherwise in plain rows.
    pub fn plan(
        header: Arc<Header>,
        probes: Probes,
        asked: usize,
        dealing: Option<Dealing>,
    ) -> Result<(Self, Functions)> {
        let layout = header.layout();
        let mut wanted = Zeroizing::new(Vec::with_capacity(asked));
        wanted.extend(probes.all.iter().map(|probe| probe.anchor.bucket(layout.depth)));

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
        Ok((Self { probes, check, is_complete }, functions))
    }

    /// What `results` that have passed the check say of each key. Keys with one entry share it.
    ///
    /// A publisher chooses what is in a bucket, so the work must not grow with that. Each result is
    /// walked in place, whichever keys are wanted. Only the entries that are found are copied, and none
    /// is decoded.
    pub fn search(mut self, results: &impl Results) -> Result<Vec<Outcome>> {
        if !self.is_complete {
            return Err(Error::Unmatched);
        }
        // Sorted, the probes of one bucket stand together.
        self.probes.all.sort_unstable_by_key(|probe| probe.anchor);
        let header = &self.check.header;
        let bucket_of = |probe: &Probe| probe.anchor.bucket(header.layout().depth);
        let mut search = Search {
            lookup: &self,
            best: vec![None; self.probes.key_count],
            copied: HashMap::new(),
        };
        let mut searched = HashSet::new();
        results.for_each_result(|result, file| {
            let Some(bucket) = self.check.buckets[result] else { return };
            let all = &self.probes.all;
            let start = all.partition_point(|probe| bucket_of(probe) < bucket);
            let end = all.partition_point(|probe| bucket_of(probe) <= bucket);
            let mut probes = if searched.insert(bucket) { &all[start..end] } else { &[] };
            loop {
                let (some, rest) = probes.split_at(probes.len().min(PROBES_IN_A_WALK));
                search.walk(header.content(file), some);
                probes = rest;
                if probes.is_empty() {
                    break;
                }
            }
        })?;
        Ok(search.best.into_iter().enumerate().map(|(key, best)| self.outcome(key, best)).collect())
    }

    fn outcome(&self, key: usize, best: Option<Match>) -> Outcome {
        let Some(Match { entry, rule }) = best else {
            let error = self.probes.flaw_of(key).map(|flaw| format!("the key {flaw}"));
            return Outcome { error, ..Outcome::default() };
        };
        let is_listed = !rule.as_ref().is_some_and(Rule::is_exception);
        let rule = rule.map(|rule| rule.to_string().into());
        Outcome { entry: is_listed.then_some(entry), rule, error: None }
    }
}

/// An entry that says something of a key.
#[derive(Clone)]
struct Match {
    entry: Arc<Found>,
    rule: Option<Rule>,
}

struct Search<'a> {
    lookup: &'a Lookup,
    /// The strongest match so far, for each key.
    best: Vec<Option<Match>>,
    copied: HashMap<Fingerprint, Arc<Found>>,
}

impl Search<'_> {
    /// Looks in the `content` of a bucket for all that would answer `probes`.
    fn walk(&mut self, content: &[u8], probes: &[Probe]) {
        let header = &self.lookup.check.header;
        let layout = header.layout();
        let mut sought = Vec::new();
        for probe in probes {
            self.lookup.probes.seek(&layout.keying, probe, &mut sought);
        }
        sought.sort_unstable_by_key(|sought| sought.fingerprint);

        // Replicas refuse to commit a bucket whose entries cannot be read.
        for entry in layout.entries(content).flatten() {
            let start = sought.partition_point(|sought| sought.fingerprint < entry.fingerprint);
            for sought in
                sought[start..].iter().take_while(|sought| sought.fingerprint == entry.fingerprint)
            {
                let best = &mut self.best[sought.key];
                let strength_of = |rule: &Option<Rule>| rule.as_ref().map(Rule::strength);
                if best
                    .as_ref()
                    .is_none_or(|best| strength_of(&best.rule) < strength_of(&sought.rule))
                {
                    let copy = self
                        .copied
                        .entry(entry.fingerprint)
                        .or_insert_with(|| self.lookup.probes.take(header, sought, entry).into());
                    *best = Some(Match { entry: copy.clone(), rule: sought.rule.clone() });
                }
            }
        }
    }
}
