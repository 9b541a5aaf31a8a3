//! The version that an offer would replace. What the two share is neither read nor checked again.

use std::sync::Arc;

use blindsum_core::{Digest, internal::Contents, upload::Outline};

use super::{
    Replica,
    compare::{ChunkSet, changed_chunks},
    engine::{self, Version},
    store::Paged,
    task::{self, blocking},
};

/// About what a database takes for a chunk besides its content.
const CHUNK_OVERHEAD: u64 = 80;

/// What a page takes in an outline: its hash in hexadecimal, two quotes and a comma.
const LISTED_PAGE_BYTES: u64 = 67;

pub struct Baseline {
    pub id: Digest,
    pub paged: Paged,
    outline: Outline,
    /// Keeps the contents counted among the versions in memory.
    _version: Arc<Version>,
}

impl Replica {
    /// There is none if the dataset is new, is at the version `offered` already, or cannot be read.
    pub(super) async fn baseline(
        &self,
        dataset: &str,
        offered: Digest,
    ) -> engine::Result<Option<Arc<Baseline>>> {
        let current = self.store.current(dataset).await?;
        let Some(id) = current.filter(|&current| current != offered) else { return Ok(None) };
        let version = match self.engine.version(dataset, id).await {
            Ok(version) => version,
            // To try again costs less than to check every file.
            Err(error @ engine::Error::TooManyVersions) => return Err(error),
            Err(_) => return Ok(None),
        };
        let Ok(outline) = self.store.outline(dataset, id).await else { return Ok(None) };
        let recut = move || {
            let paged = Paged::recut(&version.contents, &outline);
            Baseline { id, paged, outline, _version: version }
        };
        Ok(Some(blocking(recut).await?.into()))
    }
}

impl Baseline {
    pub fn contents(&self) -> &Contents {
        &self.paged.contents
    }

    /// About how many stored bytes this version needs, and the one that replaces it does not.
    pub async fn displaced_by(
        self: Arc<Self>,
        new: Arc<Contents>,
        new_outline: Outline,
    ) -> Result<u64, task::Failed> {
        blocking(move || self.count_displaced(&new, &new_outline)).await
    }

    fn count_displaced(&self, new: &Contents, new_outline: &Outline) -> u64 {
        let old = self.contents();
        let mut counted = ChunkSet::default();
        counted.extend(new_outline.pages());
        counted.extend(changed_chunks(new, Some(old)).map(|chunk| chunk.hash));

        let pages = self.outline.pages().count() as u64;
        let mean_page = (old.description().as_bytes().len() + old.index().len()) as u64 / pages;
        let old_pages = self.outline.pages().map(|hash| (hash, mean_page));
        let old_chunks =
            changed_chunks(old, Some(new)).map(|chunk| (chunk.hash, chunk.size as u64));
        let mut bytes = pages * LISTED_PAGE_BYTES;
        for (hash, size) in old_pages.chain(old_chunks) {
            if counted.insert(hash) {
                bytes += size + CHUNK_OVERHEAD;
            }
        }
        bytes
    }
}
