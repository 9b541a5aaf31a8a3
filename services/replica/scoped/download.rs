//! Whether a token that is limited to some datasets may download a chunk.
//!
//! A request names no version, and a history can be too long to search. So the search goes through
//! the versions that the token has been downloading, then through the newest in its scope, and stops
//! at a fixed weight. Fetching an outline makes its version the token's latest download on every
//! node, so a version of any age can be copied. A `sync` that one source refuses goes on to fetch
//! that source's outline.

use blindsum_core::Digest;

use super::holdings::SEARCH_WEIGHT;
use crate::replica::{
    Replica,
    engine::Result,
    store::{Scope, Stored},
    task::blocking,
};

struct Search {
    /// The hashes that no version has been found to hold.
    unfound: Vec<Digest>,
    /// The versions that have been searched, and their weight together.
    searched: Vec<Stored>,
    weight: u32,
}

impl Replica {
    /// Whether each of `hashes` is found in a version within `scope`, for the token with this id.
    pub async fn may_download(
        &self,
        token: &str,
        scope: &Scope,
        hashes: &[Digest],
    ) -> Result<bool> {
        if scope.is_everything() || hashes.is_empty() {
            return Ok(true);
        }
        let mut search = Search { unfound: hashes.to_vec(), searched: Vec::new(), weight: 0 };
        let mut downloads = self.store.downloads(token).await?;
        downloads.retain(|download| scope.allows(&download.dataset));
        self.search_in(downloads, &mut search).await?;
        if !search.unfound.is_empty() {
            self.search_in(self.store.newest_in(scope).await?, &mut search).await?;
        }
        if !search.unfound.is_empty() {
            return Ok(false);
        }
        // The version that ended the search goes first in the next, unless it was first already.
        if let [_, .., last] = &search.searched[..] {
            self.note_download(token, &last.dataset, last.version).await;
        }
        Ok(true)
    }

    /// Makes `version` the first that is searched for this token. A full disk must not stop
    /// downloads, and the newest versions are searched anyway, so a failure is only logged.
    pub async fn note_download(&self, token: &str, dataset: &str, version: Digest) {
        if let Err(error) = self.store.note_download(token, dataset, version).await {
            tracing::warn!("cannot note a download of {dataset}: {error}");
        }
    }

    async fn search_in(&self, versions: Vec<Stored>, search: &mut Search) -> Result<()> {
        for stored in versions {
            if search.unfound.is_empty() || search.weight >= SEARCH_WEIGHT {
                break;
            }
            if search.searched.contains(&stored) {
                continue;
            }
            let holding = self.holding(&stored).await?;
            search.weight += holding.weight();
            search.searched.push(stored);
            let mut unfound = std::mem::take(&mut search.unfound);
            let strike_out = move || {
                unfound.retain(|&hash| !holding.has(hash));
                unfound
            };
            search.unfound = blocking(strike_out).await?;
        }
        Ok(())
    }
}
