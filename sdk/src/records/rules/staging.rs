//! Holds the rules of a list until it is whole, since their fingerprints depend on the levels.
//!
//! They wait in a sorter of their own, under a plain hash. That brings the rows of one rule together,
//! so that repeats count once, and so that only the values of its narrowest range are kept.

use std::collections::HashSet;

use blindsum_core::{
    Digest,
    records::{Fingerprint, KeyType, Keying, Layout, Levels, MAX_BUCKET_BYTES, Spelling},
};

use super::{
    Rule,
    levels::{self, Sampled},
};
use crate::records::{
    Error,
    sort::{Row, SORTED_BYTES, Sorter},
};

/// Enough to see an anchor that would fill a bucket, among a hundred million rules.
const SAMPLED_RULES: usize = 1 << 18;

pub struct Staging {
    pub key_type: KeyType,
    pub cover: bool,
    levels: Option<Levels>,
    sorter: Sorter,
    /// The rules that the list takes back, as bytes.
    cancelled: HashSet<Vec<u8>>,
}

/// What a row's value holds while it waits.
struct Staged<'a> {
    /// The size of the range that the rule was cut from, less one.
    width: u128,
    rule: &'a [u8],
    value: &'a [u8],
}

impl<'a> Staged<'a> {
    fn to_bytes(&self) -> Vec<u8> {
        let length = (self.rule.len() as u16).to_le_bytes();
        [&self.width.to_le_bytes()[..], &length, self.rule, self.value].concat()
    }

    fn read(bytes: &'a [u8]) -> Self {
        let (width, rest) = bytes.split_first_chunk().expect("it was written so");
        let (length, rest) = rest.split_first_chunk().expect("it was written so");
        let (rule, value) = rest.split_at(u16::from_le_bytes(*length).into());
        Self { width: u128::from_le_bytes(*width), rule, value }
    }
}

impl Staging {
    /// With no `levels`, they are chosen at the end.
    pub fn new(key_type: KeyType, cover: bool, levels: Option<Levels>) -> Self {
        let sorter = Sorter::new(&std::env::temp_dir(), SORTED_BYTES);
        Self { key_type, cover, levels, sorter, cancelled: HashSet::new() }
    }

    /// Leaves `rule` out, whether it was added before or comes later.
    #[cfg(feature = "import")]
    pub fn cancel(&mut self, rule: &Rule) {
        self.cancelled.insert(rule.to_bytes());
    }

    /// Adds a rule that was cut from a range of `width` further addresses.
    pub fn add(&mut self, rule: &Rule, width: u128, value: &[u8]) -> Result<(), Error> {
        let rule = &rule.to_bytes();
        let hash = Digest::of(rule);
        let fingerprint =
            Fingerprint::from_bytes(*hash.as_bytes().first_chunk().expect("it is longer"));
        let value = &Staged { width, rule, value }.to_bytes();
        self.sorter.add(Row { fingerprint, spelling: Spelling::default(), name: &[], value })
    }

    /// Settles the levels, and gives each rule to `sorter` under its fingerprint.
    /// There are 2^`depth` buckets, if that has been chosen.
    pub fn finish(
        self,
        salt: &str,
        depth: Option<u8>,
        sorter: &mut Sorter,
    ) -> Result<Keying, Error> {
        let levels = match &self.levels {
            Some(levels) => levels.clone(),
            None => self.choose_levels(depth)?,
        };
        let keying = Keying::with_levels(salt, levels);
        self.for_each_rule(|rule, values| {
            let fingerprint = rule.fingerprint(&keying);
            let spelt = rule.to_string();
            let name = &spelt.as_bytes()[..spelt.len().min(u8::MAX.into())];
            let spelling = Spelling::default();
            let row = |value| Row { fingerprint, spelling, name, value };
            values.iter().try_for_each(|value| sorter.add(row(value)))
        })?;
        Ok(keying)
    }

    fn choose_levels(&self, depth: Option<u8>) -> Result<Levels, Error> {
        let mut sample = Vec::new();
        let mut total_bytes = 0;
        self.for_each_rule(|rule, values| {
            // A repeated row must not change the levels, so only the longest value counts.
            let bytes =
                (Fingerprint::BYTES + values.iter().map(Vec::len).max().unwrap_or(0)) as u64;
            total_bytes += bytes;
            if sample.len() < SAMPLED_RULES {
                sample.push(Sampled { path: rule.path, bytes });
            }
            Ok(())
        })?;
        let depth = depth.unwrap_or(Layout::default_depth(total_bytes));
        Ok(levels::choose(self.key_type, sample, total_bytes, depth))
    }

    /// Gives `visit` each distinct rule, in the order of their hashes, with the values that stand.
    fn for_each_rule(
        &self,
        mut visit: impl FnMut(Rule, &[Vec<u8>]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut standing = Standing::default();
        let mut end_rule = |standing: &Standing| {
            if standing.values.is_empty() || self.cancelled.contains(&standing.rule) {
                return Ok(());
            }
            visit(Rule::from_bytes(self.key_type, &standing.rule), &standing.values)
        };
        self.sorter.in_order(&mut |row| {
            let staged = Staged::read(row.value);
            if staged.rule != standing.rule {
                end_rule(&standing)?;
                standing.start(&staged);
            }
            standing.add(&staged);
            if standing.bytes > MAX_BUCKET_BYTES {
                let key = Rule::from_bytes(self.key_type, &standing.rule).to_string();
                return Err(Error::Crowded { key });
            }
            Ok(())
        })?;
        end_rule(&standing)
    }
}

/// The values of one rule that stand so far, which are those of its narrowest range.
#[derive(Default)]
struct Standing {
    rule: Vec<u8>,
    width: u128,
    values: Vec<Vec<u8>>,
    /// The memory that the values take.
    bytes: usize,
}

impl Standing {
    fn start(&mut self, staged: &Staged) {
        staged.rule.clone_into(&mut self.rule);
        self.width = staged.width;
        self.values.clear();
        self.bytes = 0;
    }

    fn add(&mut self, staged: &Staged) {
        if staged.width < self.width {
            self.start(staged);
        }
        if staged.width == self.width && self.values.last().is_none_or(|last| last != staged.value)
        {
            self.values.push(staged.value.to_vec());
            self.bytes += size_of::<Vec<u8>>() + staged.value.len();
        }
    }
}
