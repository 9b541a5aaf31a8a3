//! Where SQLite keeps the chunks of a version, so that loading a slab does not search for them.
//!
//! The chunks of one slab lie together in the table, but their hashes lie all over its index. With
//! small chunks, finding them by hash reads the whole index for each slab, which is several times
//! the slab. So their row ids are found once, for many slabs at a time.
//!
//! An id is only a hint, since a chunk that is stored again gets another row.

use std::sync::Arc;

use blindsum_core::internal::Contents;
use tokio::sync::Mutex;

use crate::replica::store::{Result, Store};

/// The chunks whose ids are found by one statement.
const BLOCK_CHUNKS: u64 = 1 << 16;

/// For each block of consecutive chunks, their ids if those have been found.
pub struct RowIds(Vec<Mutex<Option<Arc<[i64]>>>>);

impl RowIds {
    pub fn new(contents: &Contents) -> Self {
        let blocks = contents.chunk_count().div_ceil(BLOCK_CHUNKS);
        Self((0..blocks).map(|_| Mutex::default()).collect())
    }

    /// The memory that the ids of every chunk take.
    pub fn memory(contents: &Contents) -> usize {
        contents.chunk_count() as usize * size_of::<i64>()
    }

    /// The ids of the chunks at these ascending `positions`. It sorts many hashes, so it needs a
    /// thread of its own.
    pub async fn at(
        &self,
        store: &Store,
        contents: &Contents,
        positions: &[u64],
    ) -> Result<Vec<i64>> {
        let mut found = Vec::with_capacity(positions.len());
        for positions in positions.chunk_by(|a, b| a / BLOCK_CHUNKS == b / BLOCK_CHUNKS) {
            let ids = self.block(store, contents, positions[0] / BLOCK_CHUNKS).await?;
            found.extend(positions.iter().map(|position| ids[(position % BLOCK_CHUNKS) as usize]));
        }
        Ok(found)
    }

    /// Has the ids at these `positions` found again when they are next wanted.
    pub async fn forget(&self, positions: &[u64]) {
        for position in positions {
            *self.0[(position / BLOCK_CHUNKS) as usize].lock().await = None;
        }
    }

    /// Loads that want the same block at once share one statement.
    async fn block(&self, store: &Store, contents: &Contents, block: u64) -> Result<Arc<[i64]>> {
        let mut known = self.0[block as usize].lock().await;
        if let Some(ids) = &*known {
            return Ok(ids.clone());
        }
        let first = block * BLOCK_CHUNKS;
        let hashes = contents.chunks_at(first..first + BLOCK_CHUNKS).map(|chunk| chunk.hash);
        let ids = store.row_ids(hashes.collect()).await?;
        Ok(known.insert(ids.into()).clone())
    }
}
