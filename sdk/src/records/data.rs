//! Records that are ready to publish: sorted into buckets, and hashed.

use std::{fmt, sync::Arc};

use blindsum_core::{
    Digest, Field,
    internal::{
        Contents, Description,
        records::{BucketsBuilder, Layout, Levels, MAX_DEPTH, Spelling},
    },
};

use super::{
    Builder, Error, Hotspot, Options, Update,
    merge::{Merged, RowCounts},
    scratch::Scratch,
    sort::Sorter,
    update::Addition,
};
use crate::scheme::{Setting, Workload};

/// The name of the only column, where none is given.
pub(super) const VALUE: &str = "value";

/// Keys with their values, to give to [`Client::publish_records`](crate::Client::publish_records).
/// It is cheap to clone, and a large one lives in a temporary file.
///
/// ```
/// use blindsum_sdk::records::Records;
///
/// let callers = Records::from_pairs([("1201", "New Jersey"), ("1202", "Washington D.C.")])?;
/// let blocked = Records::from_keys(["ads.example", "spam.example"])?;
/// # Ok::<(), blindsum_sdk::records::Error>(())
/// ```
#[derive(Clone)]
pub struct Records(Arc<Inner>);

struct Inner {
    layout: Layout,
    contents: Arc<Contents>,
    entries: Scratch,
    /// Where each bucket starts among the entries.
    starts: Vec<u64>,
    counts: RowCounts,
    /// The dataset that it was sealed for.
    sealed_for: Option<Arc<str>>,
    hotspot: Option<Hotspot>,
    /// Empty, unless the options asked for them.
    kept_rows: Arc<Vec<Addition>>,
}

impl Records {
    /// Records with one column of text. A key that comes again keeps each of its distinct values.
    pub fn from_pairs(
        pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Self, Error> {
        let mut builder = Builder::with_columns([VALUE], &Options::default())?;
        for (key, value) in pairs {
            builder.add(key.as_ref(), [value])?;
        }
        builder.finish()
    }

    /// A plain list, whose keys have no values.
    pub fn from_keys(keys: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Error> {
        let mut builder = Builder::list(&Options::default())?;
        for key in keys {
            builder.add_value(key.as_ref(), &[])?;
        }
        builder.finish()
    }

    /// Cuts `merged` into the buckets of `layout`. `sorter` can still name any key.
    pub(super) fn new(
        layout: Layout,
        merged: Merged,
        sorter: &Sorter,
        kept_rows: Vec<Addition>,
        sealed_for: Option<Arc<str>>,
    ) -> Result<Self, Error> {
        let Merged { entries, slices, spelling, counts } = merged;
        let mut sizes = vec![0; layout.buckets()];
        let mut keys = vec![0; layout.buckets()];
        for slice in slices {
            let bucket = (slice.number >> (MAX_DEPTH - layout.depth)) as usize;
            sizes[bucket] += slice.bytes;
            keys[bucket] += slice.keys;
        }
        let hotspot = Hotspot::find(&layout, &entries, &sizes, sorter)?;

        let mut buckets = BucketsBuilder::new(layout.clone());
        let mut starts = Vec::with_capacity(sizes.len());
        let mut start = 0;
        let mut content = Vec::new();
        for (size, keys) in sizes.into_iter().zip(keys) {
            content.resize(size as usize, 0);
            entries.read(start, &mut content)?;
            buckets.push(&content, keys);
            starts.push(start);
            start += size;
        }
        let contents = buckets.finish(spelling)?.into();
        let kept_rows = kept_rows.into();
        let inner =
            Inner { layout, contents, entries, starts, counts, sealed_for, hotspot, kept_rows };
        Ok(Self(inner.into()))
    }

    /// The id that the version will have.
    pub fn version(&self) -> Digest {
        self.0.contents.description().version()
    }

    /// The number of distinct keys.
    pub fn keys(&self) -> u64 {
        self.0.contents.description().summary().files
    }

    /// How many records were merged into an identical one.
    pub fn repeats(&self) -> u64 {
        self.0.counts.repeats
    }

    /// The size of all entries: what downloading everything would cost.
    pub fn bytes(&self) -> u64 {
        self.0.entries.size()
    }

    /// The bucket that sets everyone's cost, if one stands far out from the rest.
    pub fn hotspot(&self) -> Option<Hotspot> {
        self.0.hotspot.clone()
    }

    /// What decides the cost of one lookup, with this many `replicas` and the default trust.
    pub fn workload(&self, replicas: usize) -> Workload {
        let setting = Setting::new(Field::GF2, self.0.layout.buckets(), replicas);
        Workload::over(self.0.contents.dimensions(), setting)
            .plain_rows(self.0.layout.keying.rows())
    }

    /// The levels of records that have a key type, as [`Options::levels`] takes them.
    pub fn levels(&self) -> Option<String> {
        self.0.layout.keying.levels().map(Levels::to_string)
    }

    /// The number of records that were added.
    pub(crate) fn rows(&self) -> u64 {
        self.0.counts.rows
    }

    /// The key that was given in most rows, and their number.
    pub(crate) fn commonest(&self) -> (&str, u64) {
        let (key, rows) = &self.0.counts.commonest;
        (key, *rows)
    }

    /// An update that adds every row, where the options kept them. With `by_name`, the columns must
    /// have the dataset's names, in any order.
    #[doc(hidden)]
    pub fn to_update(&self, by_name: bool) -> Update {
        let values = by_name.then(|| self.0.layout.values.clone());
        Update { added: self.0.kept_rows.clone(), values, ..Update::default() }
    }

    /// How many keys are spelt in each way.
    #[doc(hidden)]
    pub fn spelling(&self) -> Spelling {
        match self.0.contents.description() {
            Description::Header(header) => header.spelling(),
            Description::Manifest(_) => unreachable!("records have a header"),
        }
    }

    pub(crate) fn sealed_for(&self) -> Option<&Arc<str>> {
        self.0.sealed_for.as_ref()
    }

    pub(crate) fn contents(&self) -> &Arc<Contents> {
        &self.0.contents
    }

    /// Fills `out` from `offset` in a bucket.
    pub(crate) fn read(&self, bucket: usize, offset: u64, out: &mut [u8]) -> Result<(), Error> {
        self.0.entries.read(self.0.starts[bucket] + offset, out)
    }
}

impl fmt::Debug for Records {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Records").field("keys", &self.keys()).finish_non_exhaustive()
    }
}
