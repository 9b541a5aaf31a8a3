//! Takes records one at a time, in any order and any number.

use std::fmt;

use blindsum_core::internal::records::{
    KeyType, Keying, Layout, Levels, MAX_DEPTH, MAX_KEY_BYTES, MAX_VALUE_BYTES, Values, join_cells,
};

use super::{
    Error, Records, Seal,
    merge::{Merger, RowCounts},
    placing,
    rules::Rule,
    sort::{KeyedValue, SORTED_BYTES, Sorter},
    staging::Staging,
    subject::Subject,
    update::{Addition, cells_in},
};

/// How much of a key is kept for messages, in bytes.
const NAME_BYTES: usize = 128;

/// How records are laid out. The same records and options give the same version, in any order of
/// keys and on any machine.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Treats keys that differ only in the case of ASCII letters as one. Readers follow this
    /// without being told.
    pub ignore_case: bool,
    /// The number of buckets, a power of two. More make answers shorter and queries longer. By
    /// default it suits the size of the records.
    pub buckets: Option<usize>,
    /// Deals the keys into other buckets. Change it if someone has chosen keys to crowd one.
    pub salt: String,
    /// What the keys mean. Each is then a rule, such as `*.ads.example`, `192.0.2.0/24` or `+1202*`,
    /// and a lookup finds the most specific one that covers its key. By default keys are exact.
    pub key_type: Option<KeyType>,
    /// With a key type, makes each plain name or number cover all that is below it.
    pub cover: bool,
    /// With a key type, the depths at which a lookup fetches a bucket, such as `1,2,3`. By default
    /// they are those that make a lookup cheapest.
    pub levels: Option<String>,
    /// Encrypts the records, so that they can be read only one key at a time. Space around a key then
    /// does not count.
    pub seal: Option<Seal>,
    /// Also keeps every row in memory, for an update.
    #[doc(hidden)]
    pub keeps_rows: bool,
}

/// Makes [`Records`]. It sorts on disk, so its memory is bounded and its methods may block. The
/// system's temporary folder needs room for about three times the records.
///
/// ```
/// use blindsum_sdk::records::{Builder, Options};
///
/// let mut airports = Builder::with_columns(["name", "city"], &Options::default())?;
/// airports.add("TXL", ["Tegel", "Berlin"])?;
/// assert_eq!(airports.finish()?.keys(), 1);
/// # Ok::<(), blindsum_sdk::records::Error>(())
/// ```
pub struct Builder {
    /// Its depth and its levels are settled at the end.
    layout: Layout,
    chosen_depth: Option<u8>,
    sorter: Sorter,
    key_type: Option<KeyType>,
    cover: bool,
    chosen_levels: Option<Levels>,
    seal: Option<Seal>,
    /// Where rows wait, if the keys have a type or a seal.
    staging: Option<Staging>,
    /// The value at hand. It is kept for its memory.
    value: Vec<u8>,
    kept_rows: Option<Vec<Addition>>,
}

impl Builder {
    /// Starts a plain list, whose keys have no values.
    pub fn list(options: &Options) -> Result<Self, Error> {
        Self::new(Values::None, options)
    }

    /// Starts records whose values are text, with a cell for each of these columns.
    pub fn with_columns(
        columns: impl IntoIterator<Item = impl Into<String>>,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::new(Values::Text(columns.into_iter().map(Into::into).collect()), options)
    }

    pub(crate) fn new(values: Values, options: &Options) -> Result<Self, Error> {
        let chosen_depth = options.buckets.map(depth_of).transpose()?;
        // An update seals its rows itself, once it knows the version that it builds on.
        let seal = options.seal.clone().filter(|_| !options.keeps_rows);
        let keying = Keying::new(&options.salt, options.ignore_case)
            .with_seal(seal.as_ref().map(Seal::public));
        let layout = Layout { depth: 0, keying, values };
        layout.check()?;
        let key_type = options.key_type;
        Ok(Self {
            layout,
            chosen_depth,
            sorter: Sorter::new(&std::env::temp_dir(), SORTED_BYTES),
            key_type,
            cover: options.cover,
            chosen_levels: levels_in(options)?,
            staging: (key_type.is_some() || seal.is_some()).then(|| Staging::new(key_type)),
            seal,
            value: Vec::new(),
            kept_rows: options.keeps_rows.then(Vec::new),
        })
    }

    /// Adds a key with one value, or in a plain list with no `cells`. A key that is added again
    /// keeps each of its distinct values, in order.
    pub fn add(
        &mut self,
        key: &str,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        let mut value = std::mem::take(&mut self.value);
        value.clear();
        let mut given = 0;
        join_cells(&mut value, cells.into_iter().inspect(|_| given += 1));
        let columns = self.layout.values.columns().len();
        if given != columns {
            return Err(Error::Cells { key: name(key).into(), given, columns });
        }
        self.add_value(key, &value)?;
        self.value = value;
        Ok(())
    }

    /// Adds a key with a value as it is stored.
    pub(crate) fn add_value(&mut self, key: &str, value: &[u8]) -> Result<(), Error> {
        check_sizes(key, value.len() as u64)?;
        let Some(staging) = &mut self.staging else {
            self.keep_row(|| key.into(), value);
            let (fingerprint, spelling) = self.layout.keying.hash(key);
            return self.sorter.add(KeyedValue {
                fingerprint,
                spelling,
                name: name(key).as_bytes(),
                value,
            });
        };
        let Some(key_type) = self.key_type else {
            return staging.add(&Subject::of_key(&self.layout.keying, key), 0, value);
        };
        let parsed = Rule::parse_all(key_type, key, self.cover);
        let (rules, width) = parsed.map_err(|reason| not_of_type(key, reason))?;
        if width > 0 && self.kept_rows.is_some() {
            return Err(Error::RangeInUpdate { key: name(key).into() });
        }
        for rule in &rules {
            staging.add(&Subject::of_rule(rule), width, value)?;
        }
        self.keep_row(|| rules[0].to_string(), value);
        Ok(())
    }

    fn keep_row(&mut self, key: impl FnOnce() -> String, value: &[u8]) {
        if let Some(rows) = &mut self.kept_rows {
            let cells = cells_in(&self.layout.values);
            rows.push(Addition { key: key(), value: value.into(), cells });
        }
    }

    /// Leaves out a rule that the list takes back.
    #[cfg(feature = "import")]
    pub(crate) fn cancel(&mut self, rule: &Rule) {
        self.staging.iter_mut().for_each(|staging| staging.cancel(Subject::of_rule(rule)));
        if let Some(rows) = &mut self.kept_rows {
            let spelt = rule.to_string();
            rows.retain(|row| row.key != spelt);
        }
    }

    /// Sorts the records, merges those that share a key, and hashes the buckets.
    pub fn finish(mut self) -> Result<Records, Error> {
        let counts = match self.staging.take() {
            Some(staging) => self.place(&staging)?,
            None => None,
        };
        let Self { mut layout, chosen_depth, sorter, kept_rows, seal, .. } = self;
        let mut merger = Merger::new(sorter.folder(), layout.values != Values::None);
        sorter.in_order(&mut |row| merger.add(row))?;
        let mut merged = merger.finish()?;
        if merged.counts.rows == 0 {
            return Err(Error::Empty);
        }
        merged.counts = counts.unwrap_or(merged.counts);
        layout.depth = chosen_depth.unwrap_or(Layout::default_depth(merged.entries.size()));
        let sealed_for = seal.map(|seal| seal.dataset);
        Records::new(layout, merged, &sorter, kept_rows.unwrap_or_default(), sealed_for)
    }

    /// Settles any levels, and moves the staged rows to the sorter. Sealing merges rows, so it counts them.
    fn place(&mut self, staging: &Staging) -> Result<Option<RowCounts>, Error> {
        if let Some(key_type) = self.key_type {
            let levels = match self.chosen_levels.take() {
                Some(levels) => levels,
                None if self.seal.is_some() => placing::levels_in_use(staging, key_type)?,
                None => placing::cheapest_levels(staging, key_type, self.chosen_depth)?,
            };
            let keying = &mut self.layout.keying;
            *keying = Keying::with_levels(keying.salt(), levels).with_seal(keying.seal().copied());
        }
        match &self.seal {
            Some(seal) => {
                placing::place_sealed(staging, &self.layout, seal, &mut self.sorter).map(Some)
            }
            None => {
                placing::place_rules(staging, &self.layout.keying, &mut self.sorter).map(|()| None)
            }
        }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("values", &self.layout.values).finish_non_exhaustive()
    }
}

/// Refuses a key, or a value of `value_bytes`, that is past its limit.
pub(crate) fn check_sizes(key: &str, value_bytes: u64) -> Result<(), Error> {
    if key.is_empty() {
        Err(Error::EmptyKey)
    } else if key.len() > MAX_KEY_BYTES {
        Err(Error::KeyTooLong { key: name(key).into() })
    } else if value_bytes > MAX_VALUE_BYTES as u64 {
        Err(Error::ValueTooLarge { key: name(key).into() })
    } else {
        Ok(())
    }
}

pub(super) fn not_of_type(key: &str, reason: &'static str) -> Error {
    Error::NotOfType { key: name(key).into(), reason }
}

fn levels_in(options: &Options) -> Result<Option<Levels>, Error> {
    let Some(key_type) = options.key_type else {
        let needs_type = options.cover || options.levels.is_some();
        return if needs_type { Err(Error::NoKeyType) } else { Ok(None) };
    };
    Ok(options.levels.as_ref().map(|text| Levels::parse(key_type, text)).transpose()?)
}

fn depth_of(buckets: usize) -> Result<u8, Error> {
    if buckets.is_power_of_two() && buckets <= 1 << MAX_DEPTH {
        return Ok(buckets.ilog2() as u8);
    }
    Err(Error::Buckets { given: buckets })
}

fn name(key: &str) -> &str {
    &key[..key.floor_char_boundary(NAME_BYTES)]
}
