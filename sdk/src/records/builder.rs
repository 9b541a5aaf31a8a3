//! Takes records one at a time, in any order and any number.

use std::fmt;

use blindsum_core::records::{
    Keying, Layout, MAX_DEPTH, MAX_KEY_BYTES, MAX_VALUE_BYTES, Values, join_cells,
};

use super::{
    Error, Records,
    merge::Merger,
    sort::{Row, SORTED_BYTES, Sorter},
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
    /// Its depth is settled at the end.
    layout: Layout,
    chosen_depth: Option<u8>,
    sorter: Sorter,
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
        let keying = Keying::new(&options.salt, options.ignore_case);
        let layout = Layout { depth: 0, keying, values };
        layout.check()?;
        let sorter = Sorter::new(&std::env::temp_dir(), SORTED_BYTES);
        let kept_rows = options.keeps_rows.then(Vec::new);
        Ok(Self { layout, chosen_depth, sorter, value: Vec::new(), kept_rows })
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
        if let Some(rows) = &mut self.kept_rows {
            let cells = cells_in(&self.layout.values);
            rows.push(Addition { key: key.into(), value: value.into(), cells });
        }
        let (fingerprint, spelling) = self.layout.keying.hash(key);
        self.sorter.add(Row { fingerprint, spelling, name: name(key).as_bytes(), value })
    }

    /// Sorts the records, merges those that share a key, and hashes the buckets.
    pub fn finish(self) -> Result<Records, Error> {
        let Self { mut layout, chosen_depth, sorter, kept_rows, .. } = self;
        let mut merger = Merger::new(sorter.folder(), layout.values != Values::None);
        sorter.in_order(&mut |row| merger.add(row))?;
        let merged = merger.finish()?;
        if merged.rows == 0 {
            return Err(Error::Empty);
        }
        layout.depth = chosen_depth.unwrap_or(Layout::default_depth(merged.entries.size()));
        Records::new(layout, merged, &sorter, kept_rows.unwrap_or_default())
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

fn depth_of(buckets: usize) -> Result<u8, Error> {
    if buckets.is_power_of_two() && buckets <= 1 << MAX_DEPTH {
        return Ok(buckets.ilog2() as u8);
    }
    Err(Error::Buckets { given: buckets })
}

fn name(key: &str) -> &str {
    &key[..key.floor_char_boundary(NAME_BYTES)]
}
