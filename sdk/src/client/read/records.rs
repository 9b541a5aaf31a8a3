//! Private lookups in published records.

use std::{collections::HashMap, fmt, sync::Arc};

use blindsum_core::{
    Digest,
    records::{Fingerprint, Header, Values},
};
use zeroize::Zeroizing;

use super::{
    check::Proved,
    retrieval::{Functions, retrieve},
    spool::Spool,
    version::OpenVersion,
};
use crate::{
    Error, Result, Warning,
    client::blocking,
    records::{Lookups, Value},
    scheme::Workload,
};

/// The largest number that keys may be padded to a multiple of.
const MOST_PADDING: usize = 1 << 24;

/// One version of published records, ready to be looked up in. It is cheap to clone.
///
/// Every result is verified, absence included. Replicas learn how many keys were asked, and nothing
/// of which they were or whether they were found.
///
/// ```no_run
/// # async fn example(client: blindsum_sdk::Client) -> blindsum_sdk::Result<()> {
/// let callers = client.records("callers").await?;
/// if let Some(places) = callers.lookup("1201").await? {
///     println!("{:?}", places[0].text());
/// }
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RemoteRecords {
    version: OpenVersion,
    header: Arc<Header>,
    pad_to: usize,
}

impl RemoteRecords {
    pub(super) fn new(version: OpenVersion, header: Arc<Header>) -> Self {
        Self { version, header, pad_to: 1 }
    }

    /// Rounds the number of keys that replicas see up to a multiple of `keys`.
    #[must_use]
    pub fn pad_to(self, keys: usize) -> Self {
        Self { pad_to: keys.max(1), ..self }
    }

    /// The dataset's name.
    pub fn name(&self) -> &str {
        &self.version.name
    }

    /// The version's id.
    pub fn version(&self) -> Digest {
        self.version.id()
    }

    /// The number of keys.
    pub fn keys(&self) -> u64 {
        self.header.counts().keys
    }

    /// The names of the value's columns. A plain list and a folder have none.
    pub fn columns(&self) -> &[String] {
        self.header.layout().values.columns()
    }

    /// Whether the records were made from a folder, so that each key is a path with one file.
    pub fn holds_files(&self) -> bool {
        self.header.layout().values == Values::Bytes
    }

    /// All that the version says of itself.
    #[doc(hidden)]
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What was amiss when this was opened.
    pub fn warnings(&self) -> &[Warning] {
        self.version.warnings()
    }

    /// What decides the cost of one lookup, with all of the client's replicas.
    pub fn workload(&self) -> Workload {
        self.version.workload(self.version.smallest_field())
    }

    /// Opens the records again with the same settings, at what is now their newest version.
    pub async fn refresh(&self) -> Result<Self> {
        Ok(self.version.client.records(self.name()).await?.pad_to(self.pad_to))
    }

    /// The values of `key`, or `None` if it is absent. A member of a plain list has no values.
    pub async fn lookup(&self, key: &str) -> Result<Option<Vec<Value>>> {
        let lookups = self.lookup_many([key]).await?;
        Ok(lookups.values[0].as_deref().map(Vec::from))
    }

    /// Looks up several keys at once, which costs far less than one at a time.
    pub async fn lookup_many(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookups> {
        if self.pad_to > MOST_PADDING {
            return Err(Error::usage(format!("pad to at most {MOST_PADDING} keys")));
        }
        let keys = Zeroizing::new(keys.into_iter().map(Into::into).collect::<Vec<String>>());
        let layout = self.header.layout();
        let fingerprints = keys.iter().map(|key| layout.keying.hash(key).0);
        let fingerprints = Zeroizing::new(fingerprints.collect::<Vec<_>>());

        let buckets = fingerprints.iter().map(|fingerprint| fingerprint.bucket(layout.depth));
        let mut buckets = Zeroizing::new(buckets.collect::<Vec<_>>());
        // A function hides its bucket, so the padding can all ask for the first.
        buckets.resize(keys.len().next_multiple_of(self.pad_to), 0);
        let check = Proved { header: self.header.clone(), buckets: buckets.clone() };
        let retrieved = retrieve(&self.version, Functions::Points(buckets), check, None).await?;

        let header = self.header.clone();
        let spool = retrieved.spool().clone();
        let values = blocking(move || search_all(&header, &spool, &fingerprints)).await?;
        let report = retrieved.report().clone();
        Ok(Lookups { header: self.header.clone(), keys, values, report })
    }
}

impl fmt::Debug for RemoteRecords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RemoteRecords")
            .field("name", &self.name())
            .field("version", &self.version())
            .finish()
    }
}

/// The values of each fingerprint, from the verified result in its place. Repeats share theirs.
fn search_all(
    header: &Header,
    results: &Arc<Spool>,
    fingerprints: &[Fingerprint],
) -> Result<Vec<Option<Arc<[Value]>>>> {
    let mut known = HashMap::new();
    for (result, &fingerprint) in fingerprints.iter().enumerate() {
        let file = results.whole(result)?;
        known.entry(fingerprint).or_insert_with(|| search(header, &file, fingerprint));
    }
    Ok(fingerprints.iter().map(|fingerprint| known[fingerprint].clone()).collect())
}

fn search(header: &Header, file: &[u8], wanted: Fingerprint) -> Option<Arc<[Value]>> {
    let layout = header.layout();
    // Replicas refuse to commit a bucket whose entries cannot be read.
    let mut entries = layout.entries(header.content(file)).flatten();
    let entry = entries.find(|entry| entry.fingerprint == wanted)?;
    let columns = layout.values.columns().len();
    Some(entry.values().map(|value| Value::new(value, columns)).collect())
}
