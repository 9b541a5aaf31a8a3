//! The hashes of all pages and chunks of a version, kept in memory between requests.

use std::{sync::Arc, time::Duration};

use blindsum_core::{Digest, upload::Outline};
use moka::{future::Cache, policy::EvictionPolicy};
use tokio::sync::Semaphore;

use crate::replica::{
    Replica,
    engine::{self, Result},
    store::{Error, Stored},
    task::blocking,
};

/// What the lists in memory may weigh together.
const CACHE_WEIGHT: u32 = 64 << 20;

/// A list weighs its bytes, within these bounds. So a few of any size fit, and never very many.
const LEAST_WEIGHT: u32 = 1 << 20;
const MOST_WEIGHT: u32 = 16 << 20;

/// A search ends once it has been through this weight, so all that it read still fits the cache.
pub(super) const SEARCH_WEIGHT: u32 = CACHE_WEIGHT - MOST_WEIGHT;

/// How many lists are made at once, each from a whole index.
const LOADS: usize = 2;

pub struct Holdings {
    /// By the id of the upload that brought the version.
    lists: Cache<String, Arc<Holding>>,
    loads: Semaphore,
}

impl Default for Holdings {
    fn default() -> Self {
        let lists = Cache::builder()
            .max_capacity(CACHE_WEIGHT.into())
            .weigher(|_, holding: &Arc<Holding>| holding.weight())
            .eviction_policy(EvictionPolicy::lru())
            .time_to_idle(Duration::from_secs(120))
            .build();
        Self { lists, loads: Semaphore::new(LOADS) }
    }
}

/// What one version holds: the first 128 bits of each hash, sorted. To match those of a given hash
/// with other content would take 2^128 tries.
#[derive(Default)]
pub(super) struct Holding(Box<[u128]>);

impl Holding {
    fn new(hashes: impl Iterator<Item = Digest>) -> Self {
        let mut starts: Vec<_> = hashes.map(start_of).collect();
        starts.sort_unstable();
        starts.dedup();
        Self(starts.into())
    }

    pub fn has(&self, hash: Digest) -> bool {
        self.0.binary_search(&start_of(hash)).is_ok()
    }

    pub fn weight(&self) -> u32 {
        size_of_val(&*self.0).clamp(LEAST_WEIGHT as usize, MOST_WEIGHT as usize) as u32
    }
}

fn start_of(hash: Digest) -> u128 {
    u128::from_le_bytes(*hash.as_bytes().first_chunk().expect("a digest has 32 bytes"))
}

impl Replica {
    /// What a version holds. For a damaged one, it is as much as can still be told.
    pub(super) async fn holding(&self, stored: &Stored) -> Result<Arc<Holding>> {
        let lists = &self.holdings.lists;
        if let Some(holding) = lists.get(&stored.upload).await {
            return Ok(holding);
        }
        let outline = match self.store.outline(&stored.dataset, stored.version).await {
            Err(Error::Damaged | Error::UnknownDataset(_) | Error::UnknownVersion { .. }) => {
                return Ok(Arc::default());
            }
            outline => outline?,
        };
        let load = Box::pin(self.load_holding(stored, outline.clone()));
        match lists.try_get_with_by_ref(&stored.upload, load).await.map_err(Arc::unwrap_or_clone) {
            // This is not cached, since a repair makes the rest known.
            Err(engine::Error::Store(
                Error::Damaged | Error::UnknownDataset(_) | Error::UnknownVersion { .. },
            )) => Ok(Holding::new(outline.pages()).into()),
            loaded => loaded,
        }
    }

    async fn load_holding(&self, stored: &Stored, outline: Outline) -> Result<Arc<Holding>> {
        let _turn = self.holdings.loads.acquire().await.expect("it is never closed");
        let version = self.engine.version(&stored.dataset, stored.version).await?;
        let list = move || {
            let chunks = version.contents.chunks_at(0..u64::MAX).map(|chunk| chunk.hash);
            Holding::new(outline.pages().chain(chunks))
        };
        Ok(blocking(list).await?.into())
    }
}
