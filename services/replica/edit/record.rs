//! The version that records become when one key is put or deleted.
//!
//! The key's bucket is read and rewritten, and every other is listed as it was. The layout stays,
//! so the result is what a publisher would make of the same records with as many buckets.

use std::sync::Arc;

use blindsum_core::internal::{
    Contents, Listing,
    records::{Buckets, BucketsBuilder, Fingerprint, Layout, MAX_KEY_BYTES, put_entry},
};
use bytes::Bytes;

use super::{Content, Edited, Error, Result, value};
use crate::replica::{
    Replica,
    store::{self, Store},
    task::blocking,
};

impl Replica {
    /// Refuses what can be refused of a change to `key` before its value has been read.
    pub async fn check_record(&self, dataset: &str, key: &str) -> Result<()> {
        if key.len() > MAX_KEY_BYTES {
            return Err(Error::LongKey);
        }
        let current = self.current_contents(dataset).await?;
        let current = current.ok_or_else(|| Error::NoRecords(dataset.into()))?;
        buckets(&current).map(drop)
    }
}

fn buckets(contents: &Contents) -> Result<&Buckets> {
    match contents.listing() {
        Listing::Buckets(buckets) if buckets.header().layout().keying.is_plain() => Ok(buckets),
        Listing::Buckets(_) => Err(Error::NotPlain),
        Listing::Named(manifest) => Err(Error::WrongKind(manifest.kind())),
    }
}

/// `old` with `key` given the value in `body`, or removed.
pub(super) async fn edit(
    store: &Store,
    dataset: &str,
    old: Option<Arc<Contents>>,
    key: &str,
    body: Option<Bytes>,
) -> Result<Edited> {
    let old = old.ok_or_else(|| Error::NoRecords(dataset.into()))?;
    let layout = buckets(&old)?.header().layout();
    let (fingerprint, _) = layout.keying.hash(key);
    let place = fingerprint.bucket(layout.depth);
    let Some(content) = read_bucket(store, &old, place).await? else {
        // It may have been pruned with its version, and then the edit must start over.
        let is_current = store.current(dataset).await? == Some(old.description().version());
        let error = if is_current { store::Error::Damaged } else { store::Error::BaseChanged };
        return Err(error.into());
    };
    let key = key.to_owned();
    blocking(move || rebuild(&old, &content, &key, body.as_deref())).await?
}

/// The content of a bucket, unless a chunk of it is missing or damaged.
async fn read_bucket(store: &Store, contents: &Contents, place: usize) -> Result<Option<Vec<u8>>> {
    let hashes: Vec<_> = contents.chunks(place, 0..u64::MAX).map(|chunk| chunk.hash).collect();
    let sound = store.sound_chunks(hashes.clone()).await?;
    let chunks: Option<Vec<_>> =
        hashes.iter().map(|hash| sound.get(hash).map(Vec::as_slice)).collect();
    Ok(chunks.map(|chunks| chunks.concat()))
}

/// Makes the new version, given the old `content` of the bucket of `key`.
fn rebuild(old: &Contents, content: &[u8], key: &str, body: Option<&[u8]>) -> Result<Edited> {
    let buckets = buckets(old)?;
    let layout = buckets.header().layout();
    let (fingerprint, key_spelling) = layout.keying.hash(key);
    let place = fingerprint.bucket(layout.depth);
    let Around { before, is_listed, after } = Around::key(layout, content, fingerprint)?;
    if body.is_none() && !is_listed {
        return Err(Error::UnknownKey);
    }

    let mut keys = buckets.list()[place].keys;
    let mut spelling = buckets.header().spelling();
    if is_listed {
        keys -= 1;
        spelling = spelling.minus(key_spelling);
    }
    let mut content = before.to_vec();
    if let Some(body) = body {
        let value = value::from_body(&layout.values, body)?;
        put_entry(&mut content, fingerprint, value.as_deref().as_slice());
        keys += 1;
        spelling = spelling.plus(key_spelling);
    }
    content.extend_from_slice(after);

    let mut builder = BucketsBuilder::new(layout.clone());
    for (index, bucket) in buckets.list().iter().enumerate() {
        if index == place {
            builder.push(&content, keys);
        } else {
            builder.push_listed(*bucket, old.index_of(index));
        }
    }
    let contents = builder.finish(spelling)?;
    Ok(Edited { contents, written: Some((place, Content::in_memory(&content)?.into())) })
}

/// A bucket, cut where a key is or would be.
struct Around<'a> {
    before: &'a [u8],
    is_listed: bool,
    after: &'a [u8],
}

impl<'a> Around<'a> {
    fn key(layout: &Layout, content: &'a [u8], fingerprint: Fingerprint) -> Result<Self> {
        let mut start = 0;
        let mut end = 0;
        for entry in layout.entries(content) {
            let entry = entry?;
            if entry.fingerprint > fingerprint {
                break;
            }
            end += entry.bytes.len();
            if entry.fingerprint < fingerprint {
                start = end;
            }
        }
        Ok(Self { before: &content[..start], is_listed: start < end, after: &content[end..] })
    }
}
