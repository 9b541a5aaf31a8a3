//! Private lookups in published records.

use std::{fmt, sync::Arc, time::Duration};

use blindsum_core::{
    Digest,
    protocol::Ability,
    records::{Fingerprint, Header, Values},
};
use tokio::time::Instant;
use zeroize::Zeroizing;

use super::{
    check::Proved,
    retrieval::{Functions, retrieve},
    spool::Spool,
    version::OpenVersion,
    wait::Wait,
};
use crate::{
    Error, Result, Warning,
    client::blocking,
    records::{Lookups, Value},
    scheme::{Batch, Dealing, Workload},
};

/// Several times what it takes to hash a key, and to match it to a group.
const TIME_FOR_A_KEY: Duration = Duration::from_micros(4);

/// A batch also walks all buckets, which for so many takes as long as one key.
const BUCKETS_AS_ONE_KEY: usize = 256;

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
    groups: Option<u32>,
}

impl RemoteRecords {
    pub(super) fn new(version: OpenVersion, header: Arc<Header>) -> Self {
        Self { version, header, pad_to: 1, groups: None }
    }

    /// Rounds the number of keys that replicas see up to a multiple of `keys`.
    #[must_use]
    pub fn pad_to(self, keys: usize) -> Self {
        Self { pad_to: keys.max(1), ..self }
    }

    /// Splits every lookup into so many `groups`. Tests give too few, to make the matching fail.
    #[doc(hidden)]
    #[must_use]
    pub fn split_into(self, groups: u32) -> Self {
        Self { groups: Some(groups), ..self }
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

    /// `key` less the space around it, as lists are published. If some published key has such
    /// space, it counts, and `key` comes back whole.
    pub fn trimmed<'a>(&self, key: &'a str) -> &'a str {
        if self.header.spelling().spaced > 0 { key } else { key.trim() }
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
        // The time that it takes to copy the keys would show how many are not padding.
        let started = Instant::now();
        let keys = Zeroizing::new(keys.into_iter().map(Into::into).collect::<Vec<String>>());
        // Silence would show that there were no keys, so none count as one.
        let asked = keys.len().max(1).next_multiple_of(self.pad_to);
        let dealing = self.dealing(asked);
        let walked = dealing.map_or(0, |dealing| dealing.files / BUCKETS_AS_ONE_KEY);
        let wait = Wait::start(TIME_FOR_A_KEY, asked + walked).since(started);
        let records = self.clone();
        let (keys, request) = blocking(move || {
            let request = records.request(&keys, asked, dealing);
            (keys, request)
        })
        .await;
        wait.end(&self.version.client, None).await;

        let Request { fingerprints, functions, check, is_complete } = request?;
        let retrieved = retrieve(&self.version, functions, check.clone(), None).await?;
        if !is_complete {
            return Err(Error::Unmatched);
        }
        let spool = retrieved.spool().clone();
        let values = blocking(move || search_all(&check, &spool, &fingerprints)).await?;
        let report = retrieved.report().clone();
        Ok(Lookups { header: self.header.clone(), keys, values, report })
    }

    /// What to retrieve for `keys`, when replicas are to see `asked` of them.
    fn request(&self, keys: &[String], asked: usize, dealing: Option<Dealing>) -> Result<Request> {
        let layout = self.header.layout();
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
        let check = Proved { header: self.header.clone(), buckets: buckets.into() };
        Ok(Request { fingerprints, functions, check, is_complete })
    }

    /// How to deal so many `keys` into groups, unless plain rows suit them better.
    fn dealing(&self, keys: usize) -> Option<Dealing> {
        let workload = self.workload();
        let dealing = workload.dealing(keys);
        if let Some(groups) = self.groups {
            return Some(Dealing { groups, ..dealing });
        }
        let pays = workload.splitting_pays(keys, self.version.client.options().scheme);
        (pays && self.version.all_can(Ability::Split)).then_some(dealing)
    }
}

/// All that follows from the keys of one lookup.
struct Request {
    fingerprints: Zeroizing<Vec<Fingerprint>>,
    functions: Functions,
    check: Proved,
    /// Whether every key's bucket is among the results.
    is_complete: bool,
}

impl fmt::Debug for RemoteRecords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RemoteRecords")
            .field("name", &self.name())
            .field("version", &self.version())
            .finish()
    }
}

/// The values of each fingerprint, from the `results` that passed `check`. Repeats share theirs.
fn search_all(
    check: &Proved,
    results: &Arc<Spool>,
    fingerprints: &[Fingerprint],
) -> Result<Vec<Option<Arc<[Value]>>>> {
    let depth = check.header.layout().depth;
    // Sorted, the fingerprints of one bucket stand together.
    let mut distinct = Zeroizing::new(fingerprints.to_vec());
    distinct.sort_unstable();
    distinct.dedup();
    let mut found = vec![None; distinct.len()];
    results.for_each_result(|result, file| {
        let Some(bucket) = check.buckets[result] else { return };
        let start = distinct.partition_point(|wanted| wanted.bucket(depth) < bucket);
        let end = distinct.partition_point(|wanted| wanted.bucket(depth) <= bucket);
        for place in start..end {
            found[place] = search(&check.header, file, distinct[place]);
        }
    })?;
    let values_of = |wanted| found[distinct.partition_point(|other| other < wanted)].clone();
    Ok(fingerprints.iter().map(values_of).collect())
}

fn search(header: &Header, file: &[u8], wanted: Fingerprint) -> Option<Arc<[Value]>> {
    let layout = header.layout();
    // Replicas refuse to commit a bucket whose entries cannot be read.
    let mut entries = layout.entries(header.content(file)).flatten();
    let entry = entries.find(|entry| entry.fingerprint == wanted)?;
    let columns = layout.values.columns().len();
    Some(entry.values().map(|value| Value::new(value, columns)).collect())
}
