//! Fetches what an update changes in its base, and makes the new version.
//!
//! The index and each bucket are held against the base's id, so an operator's forgery is never built on.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::{
    Digest, Kind,
    internal::{Contents, Listing, records::Buckets},
    upload::{parse_chunks, put_chunk},
};

use super::{Updated, Writer};
use crate::{
    Error, Failure, Published, Result,
    client::{
        Link, blocking,
        publish::{
            sources::{Sources, pages_of},
            supply::Supply,
        },
    },
    internal::Changes,
    reader::Survey,
    records::{Hotspot, Patch, Patched, has_uncovered_keys},
};

/// A new version, ready to be uploaded.
pub(super) struct Rewrite<'a> {
    pub contents: Arc<Contents>,
    written: HashMap<usize, Vec<u8>>,
    /// The holders of the base, from which a replica that is behind gets the other buckets.
    sources: Sources<'a>,
    changes: Changes,
    absent: u64,
    has_uncovered_keys: bool,
    hotspot: Option<Hotspot>,
}

impl Rewrite<'_> {
    pub fn version(&self) -> Digest {
        self.contents.description().version()
    }

    pub fn supply(&self) -> Supply<'_> {
        Supply::Patched(&self.written, &self.sources)
    }

    pub fn outcome(&self, sent_bytes: u64) -> Updated {
        Updated {
            published: Published::new(&self.contents, sent_bytes),
            changes: self.changes,
            absent: self.absent,
            has_uncovered_keys: self.has_uncovered_keys,
            hotspot: self.hotspot.clone(),
            statement: None,
        }
    }
}

impl<'a> Writer<'a> {
    /// Patches `base`, as the first of its holders that tells the truth describes it.
    pub(super) async fn rewrite(&self, base: Digest, survey: &Survey) -> Result<Rewrite<'a>> {
        let links = self.client.links();
        let holders: Vec<_> = survey.holders(base).map(|claim| &links[claim.replica]).collect();
        if holders.is_empty() {
            return Err(Error::UnknownVersion { version: base });
        }
        let sources = Sources::new(holders.clone());
        let mut failures = Vec::new();
        for source in holders {
            match self.patch(base, source, &sources).await? {
                Ok((Patched { contents, written, hotspot, tally }, changes)) => {
                    let header = self.buckets_of(&contents)?.header();
                    let has_uncovered_keys = has_uncovered_keys(self.update, header);
                    self.update.max_removed.map_or(Ok(()), |most| changes.check_removed(most))?;
                    return Ok(Rewrite {
                        contents: contents.into(),
                        written,
                        sources,
                        changes,
                        absent: tally.absent,
                        has_uncovered_keys,
                        hotspot,
                    });
                }
                Err(failure) => failures.push(failure),
            }
        }
        Err(Error::Unavailable { needed: 1, failures })
    }

    /// The outer error is the caller's or this machine's, and the inner one is a replica's.
    async fn patch(
        &self,
        base: Digest,
        source: &Link,
        sources: &Sources<'_>,
    ) -> Result<Result<(Patched, Changes), Failure>> {
        let kept = self.client.0.last_pages.get(self.dataset).await;
        let at_hand = parse_chunks(&kept).unwrap_or_default().into_iter().collect();
        let base = match sources.contents(source, self.dataset, base, &at_hand).await {
            Ok(base) => Arc::new(base),
            Err(failure) => return Ok(Err(failure)),
        };
        let header = self.buckets_of(&base)?.header().clone();
        let before = header.counts().keys;
        let update = self.update.clone();
        let patch = blocking(move || Patch::new(&update, &header)).await?;
        let touched = patch.buckets();
        let content = match sources.files(&base, &touched).await {
            Ok(content) => content,
            Err(failure) => return Ok(Err(failure)),
        };
        let patched = blocking(move || {
            let Listing::Buckets(listed) = base.listing() else { return None };
            let old = checked_buckets(listed, &touched, &content)?;
            Some(patch.apply(&base, listed, &old))
        });
        let Some(patched) = patched.await.transpose()? else {
            return Ok(Err(source.failure("sent an index that does not match its buckets")));
        };
        let changes = Changes {
            old_kind: Kind::Records,
            new_kind: Kind::Records,
            before,
            added: patched.tally.added,
            changed: patched.tally.changed,
            removed: patched.tally.removed,
            is_estimate: false,
        };
        Ok(Ok((patched, changes)))
    }

    /// Keeps the pages of the new version, which is likely to be the base of the next update.
    pub(super) async fn keep_pages(&self, rewrite: &Rewrite<'_>) {
        let mut batch = Vec::new();
        for (hash, page) in pages_of(&rewrite.contents) {
            put_chunk(&mut batch, hash, page);
        }
        self.client.0.last_pages.keep(self.dataset, batch).await;
    }

    fn buckets_of<'c>(&self, base: &'c Contents) -> Result<&'c Buckets> {
        match base.listing() {
            Listing::Buckets(buckets) => Ok(buckets),
            Listing::Named(_) => Err(Error::usage(format!(
                "{:?} holds no records, so it has no keys to update; publish it again, which sends \
                 only what has changed",
                self.dataset
            ))),
        }
    }
}

/// Cuts `content` into the `touched` buckets, unless one differs from the index. That covers its
/// number of keys, of which a version's id binds only the sum.
fn checked_buckets(
    listed: &Buckets,
    touched: &[usize],
    mut content: &[u8],
) -> Option<HashMap<usize, Vec<u8>>> {
    let mut buckets = HashMap::new();
    for &place in touched {
        let bucket = content.split_off(..listed.list()[place].size as usize)?;
        listed.check(place, bucket).ok()?;
        buckets.insert(place, bucket.to_vec());
    }
    Some(buckets)
}
