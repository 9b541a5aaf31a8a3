//! What a token that is limited to some datasets has to send, whether or not it is stored.
//!
//! It may leave out what the dataset's current version holds, and all of a version that the dataset
//! has already. Anything else counts only once the upload has a receipt for it.

use std::{collections::HashMap, ops::Range, sync::Arc};

use blindsum_core::{Digest, internal::Contents, upload::extend_runs};

use super::holdings::Holding;
use crate::replica::{
    Replica,
    engine::Result,
    store::{Sent, Upload},
    task::blocking,
};

/// Hashes, each with the first position at which the upload has it.
type Wanted = HashMap<Digest, u64>;

impl Replica {
    /// The positions of the pages that have yet to be sent.
    pub async fn unsent_pages(&self, upload: &Upload<'_>) -> Result<Vec<Range<u64>>> {
        let own = self.own_holdings(upload).await?;
        let wanted = not_held(upload.outline.pages().zip(0..), &own);
        self.without_receipts(upload, Sent::Page, wanted).await
    }

    /// The positions of the chunks of `files` that have yet to be sent.
    pub async fn unsent_chunks(
        &self,
        upload: &Upload<'_>,
        contents: Arc<Contents>,
        files: Vec<usize>,
    ) -> Result<Vec<Range<u64>>> {
        let own = self.own_holdings(upload).await?;
        let list = move || {
            let chunks = files.into_iter().flat_map(|file| contents.chunks(file, 0..u64::MAX));
            not_held(chunks.map(|chunk| (chunk.hash, chunk.position)), &own)
        };
        self.without_receipts(upload, Sent::Chunk, blocking(list).await?).await
    }

    async fn own_holdings(&self, upload: &Upload<'_>) -> Result<Vec<Arc<Holding>>> {
        let mut holdings = Vec::new();
        for stored in self.store.current_and(upload.dataset, upload.outline.version).await? {
            holdings.push(self.holding(&stored).await?);
        }
        Ok(holdings)
    }

    async fn without_receipts(
        &self,
        upload: &Upload<'_>,
        sent: Sent,
        mut wanted: Wanted,
    ) -> Result<Vec<Range<u64>>> {
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        self.store.visit_receipts(upload.id, sent, |hash| _ = wanted.remove(&hash)).await?;
        Ok(blocking(move || runs_of(wanted)).await?)
    }
}

fn not_held(placed: impl Iterator<Item = (Digest, u64)>, holdings: &[Arc<Holding>]) -> Wanted {
    let mut wanted = Wanted::new();
    for (hash, position) in placed {
        if !holdings.iter().any(|holding| holding.has(hash)) {
            wanted.entry(hash).or_insert(position);
        }
    }
    wanted
}

fn runs_of(wanted: Wanted) -> Vec<Range<u64>> {
    let mut positions: Vec<_> = wanted.into_values().collect();
    positions.sort_unstable();
    let mut runs = Vec::new();
    for position in positions {
        extend_runs(&mut runs, position);
    }
    runs
}
