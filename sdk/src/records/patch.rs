//! Applies an update to the buckets of one version.
//!
//! The changes are sorted by fingerprint, which groups them by bucket. Each of those buckets is merged
//! with its changes, and every other is listed as it was. The layout stays, so the result is what a
//! publish of the same records with that layout gives.

use std::collections::{BTreeMap, HashMap, HashSet};

use blindsum_core::{
    records::{
        Buckets, BucketsBuilder, Fingerprint, Header, Layout, Spelling, Values, join_cells,
        put_entry, split_cells,
    },
    upload::Contents,
};

use super::{
    Error as RecordsError, Hotspot, Update,
    builder::not_of_type,
    check_sizes,
    hotspot::Share,
    rules::Rule,
    update::{Addition, cells_in},
};
use crate::{Error, Result, text::Quoted};

/// The changes of an update, under one layout.
pub(crate) struct Patch {
    layout: Layout,
    changes: BTreeMap<Fingerprint, Change>,
}

struct Change {
    /// The key, for a message that must name it.
    key: String,
    spelling: Spelling,
    /// The key's new values. With none, the key is removed.
    values: Option<Vec<Vec<u8>>>,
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
}

impl Patch {
    pub fn new(update: &Update, header: &Header) -> Result<Self> {
        let layout = header.layout().clone();
        let order = column_order(update, &layout.values)?;
        check_key_type(update, &layout)?;
        let mut patch = Self { layout, changes: BTreeMap::new() };
        for addition in update.added.iter() {
            let value = stored_value(addition, &patch.layout.values, order.as_deref())?;
            patch.change_of(&addition.key, false)?.values.get_or_insert_default().extend(value);
        }
        for key in update.removed.iter() {
            let is_trimmed = update.trims_removed && header.spelling().spaced == 0;
            let key = if is_trimmed { key.trim() } else { key };
            if patch.change_of(key, update.covers_removed)?.values.is_some() {
                let key = Quoted(key);
                return Err(Error::usage(format!(
                    "{key} is both added and removed; leave it out of one of the two"
                )));
            }
        }
        Ok(patch)
    }

    /// The change to a key or a rule, which starts as a removal.
    fn change_of(&mut self, key: &str, cover: bool) -> Result<&mut Change> {
        let keying = &self.layout.keying;
        let (fingerprint, spelling) = match keying.levels() {
            None => keying.hash(key),
            Some(levels) => {
                let rule = Rule::parse(levels.key_type(), key, cover);
                let rule = rule.map_err(|reason| not_of_type(key, reason))?;
                (rule.fingerprint(keying), Spelling::default())
            }
        };
        let removal = || Change { key: key.into(), spelling, values: None };
        Ok(self.changes.entry(fingerprint).or_insert_with(removal))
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
        Some(share.named(&self.layout, change.key.clone(), bytes))
    }
}

/// Refuses changes that were read as another type of key than the dataset has.
fn check_key_type(update: &Update, layout: &Layout) -> Result<()> {
    let own = layout.keying.levels().map(|levels| levels.key_type());
    let Some(given) = update.key_type.filter(|&given| Some(given) != own) else { return Ok(()) };
    let own = own.map_or("exact keys".into(), |own| format!("the key type {own}"));
    Err(Error::usage(format!(
        "the changes have the key type {given}, but the dataset has {own}; read them as it was read \
         when it was published, or publish the whole list"
    )))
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
            _ => self.tally.changed += u64::from(before != after),
        }
    }
}

fn distinct(values: &[Vec<u8>]) -> Vec<&[u8]> {
    let mut seen = HashSet::new();
    values.iter().map(Vec::as_slice).filter(|value| seen.insert(*value)).collect()
}

/// For each of the dataset's columns, its place among those of the update, if those have names.
fn column_order(update: &Update, wanted: &Values) -> Result<Option<Vec<usize>>> {
    let Some(given) = update.values.as_ref().filter(|&given| given != wanted) else {
        return Ok(None);
    };
    let place = |name| given.columns().iter().position(|other| other == name);
    let order: Option<Vec<_>> = wanted.columns().iter().map(place).collect();
    match order {
        Some(order) if !order.is_empty() && order.len() == given.columns().len() => Ok(Some(order)),
        _ => Err(Error::usage(format!(
            "the keys to add have {}, but the dataset has {}; read them as it was read when it was \
             published",
            describe(given),
            describe(wanted)
        ))),
    }
}

fn describe(values: &Values) -> String {
    let names: Vec<_> = values.columns().iter().map(|name| Quoted(name).to_string()).collect();
    match values {
        Values::None => "no values".into(),
        Values::Bytes => "files as values".into(),
        Values::Text(_) => format!("values in {}", names.join(", ")),
    }
}

/// The value of `addition` as the dataset stores it. In a plain list there is none.
fn stored_value(
    addition: &Addition,
    values: &Values,
    order: Option<&[usize]>,
) -> Result<Option<Vec<u8>>> {
    let Addition { key, value, cells } = addition;
    check_sizes(key, value.len() as u64)?;
    let columns = cells_in(values);
    if *cells != columns {
        return Err(RecordsError::Cells { key: key.clone(), given: *cells, columns }.into());
    }
    let Some(order) = order else { return Ok((columns > 0).then(|| value.clone())) };
    let cells = split_cells(value, columns).collect::<Result<Vec<_>, _>>()?;
    let mut reordered = Vec::new();
    join_cells(&mut reordered, order.iter().map(|&place| cells[place]));
    Ok(Some(reordered))
}
