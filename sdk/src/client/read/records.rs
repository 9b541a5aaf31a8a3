//! Private lookups in published records.

use std::{fmt, sync::Arc};

use blindsum_core::{
    Digest,
    internal::{
        Description,
        records::{Header, KeyType, Values},
    },
};
use tokio::time::Instant;
use zeroize::Zeroizing;

use super::{Following, Opened, planner::Planner};
use crate::{
    Client, Error, Result, Warning,
    client::blocking,
    reader::{Demand, Version},
    records::{Lookups, Value},
    scheme::{Dealing, Workload},
    text::Quoted,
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
    client: Client,
    version: Version,
    header: Arc<Header>,
    pad_to: usize,
    groups: Option<u32>,
}

impl RemoteRecords {
    pub(super) fn new(client: Client, version: Version, header: Arc<Header>) -> Self {
        Self { client, version, header, pad_to: 1, groups: None }
    }

    /// Rounds the number of keys that replicas see up to a multiple of `keys`.
    #[must_use]
    pub fn pad_to(self, keys: usize) -> Self {
        Self { pad_to: keys.max(1), ..self }
    }

    /// Splits every lookup into this many `groups`. Tests give too few, to make the matching fail.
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
        self.version.id
    }

    /// The number of keys.
    pub fn keys(&self) -> u64 {
        self.header.counts().keys
    }

    /// The names of the value's columns. A plain list and a folder have none.
    pub fn columns(&self) -> &[String] {
        self.header.layout().values.columns()
    }

    /// What the keys mean, unless they are exact.
    pub fn key_type(&self) -> Option<KeyType> {
        self.header.layout().keying.key_type()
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
        &self.version.warnings
    }

    /// What decides the cost of one lookup, with all of the client's replicas.
    pub fn workload(&self) -> Workload {
        let rows = self.header.layout().keying.rows();
        self.version.workload(self.version.smallest_field()).plain_rows(rows)
    }

    /// Opens the records again with the same settings, at what is now their newest version.
    pub async fn refresh(&self) -> Result<Self> {
        Ok(self.client.records(self.name()).await?.pad_to(self.pad_to))
    }

    /// Keeps up with the publisher from now on, with the same settings.
    pub fn follow(self) -> Following<Self> {
        let description = Description::Header(self.header.clone());
        let move_to = |old: &Self, version, description| {
            let new = Self::try_from(Opened::new(old.client.clone(), version, description))?;
            Ok(new.pad_to(old.pad_to))
        };
        Following::new(self.client.clone(), self.clone(), self.version, description, move_to)
    }

    /// The values of `key`, or `None` if it is absent. A member of a plain list has no values.
    ///
    /// With a [key type](Self::key_type), they are those of the most specific rule that covers the key.
    /// A key that is not of the type is an error, which comes after the same traffic as any result.
    pub async fn lookup(&self, key: &str) -> Result<Option<Vec<Value>>> {
        let lookups = self.lookup_many([key]).await?;
        Ok(lookups.iter().next().and_then(|lookup| lookup.values).map(Vec::from))
    }

    /// Looks up several keys at once, which costs far less than one at a time. It fails if one of them
    /// is not of the records' type.
    pub async fn lookup_many(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookups> {
        let lookups = self.lookup_each(keys).await?;
        if let Some((key, error)) = lookups.errors().next() {
            return Err(Error::usage(format!("cannot look up {}: {error}", Quoted(key))));
        }
        Ok(lookups)
    }

    /// Looks up several keys at once, and gives each one that is not of the records' type a result with
    /// an [`error`](crate::records::Lookup::error). Look at that before you take a key to be absent.
    pub async fn lookup_each(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookups> {
        if self.pad_to > MOST_PADDING {
            return Err(Error::usage(format!("pad to at most {MOST_PADDING} keys")));
        }
        // The time that it takes to copy the keys would show how many are not padding.
        let started = Instant::now();
        let keys: Vec<String> = keys.into_iter().map(Into::into).collect();
        let keys = Arc::new(Zeroizing::new(keys));
        // Silence would show that there were no keys, so none count as one.
        let padded = keys.len().max(1).next_multiple_of(self.pad_to);
        let asked = padded * self.header.layout().keying.rows();
        let version = self.client.admit(&self.version, Demand::Keys(asked))?;
        let planner = Planner {
            header: self.header.clone(),
            keys: keys.clone(),
            padded,
            dealing: self.dealing(&version, asked),
        };
        let (lookup, functions) = match self.header.layout().keying.seal() {
            Some(&public) => {
                self.client.plan_sealed(&self.version, public, planner, started).await?
            }
            None => {
                planner.wait().since(started).cover(move || planner.plan(planner.probes())).await?
            }
        };

        let retrieved =
            self.client.retrieve(&version, functions, lookup.check.clone(), None).await?;
        let spool = retrieved.spool().clone();
        let outcomes = blocking(move || lookup.search(&*spool)).await?;
        let report = retrieved.report().clone();
        Ok(Lookups { header: self.header.clone(), keys, outcomes, report })
    }

    /// How to deal a number of `keys` into groups, unless plain rows suit them better.
    fn dealing(&self, version: &Version, keys: usize) -> Option<Dealing> {
        let dealing = self.workload().dealing(keys);
        match self.groups {
            Some(groups) => Some(Dealing { groups, ..dealing }),
            None => version.splits(keys).then_some(dealing),
        }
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
