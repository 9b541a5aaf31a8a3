//! Changes one file or one record, by offering the new version just as a publisher would.
//!
//! An edit derives a version from the current one, and offers it on condition that the
//! latter is still current at the commit. Edits take turns, so only a publish or a prune can break
//! that condition, and then the edit starts over from whatever is current, if the caller's own
//! condition allows that.

mod error;
mod file;
mod record;
mod spool;
mod value;

use std::{ops::Range, sync::Arc};

use blindsum_core::{Digest, internal::Contents, upload::Progress};
use bytes::Bytes;
pub use error::Error;
use error::Result;
use spool::Content;
pub use spool::Spool;

use super::{
    Replica,
    commit::Reuse,
    store::{self, Base, Condition, batches},
    task::blocking,
};

/// How often an edit is tried while publishes or prunes get in its way.
const ATTEMPTS: usize = 20;

/// What to change. Without a content or a value, the file or the key is removed.
pub enum Change {
    File { name: String, content: Option<Arc<Content>> },
    Record { key: String, value: Option<Bytes> },
}

/// The version that a change makes.
struct Edited {
    contents: Contents,
    /// The one file that may have chunks which are not stored yet, with its content.
    written: Option<(usize, Arc<Content>)>,
}

impl Replica {
    /// Makes a change to the current version for the token with this id, and returns the new one.
    pub async fn edit(
        &self,
        dataset: &str,
        change: Change,
        condition: &Condition,
        token: &str,
    ) -> Result<Digest> {
        let _turn_on_this_node = self.edits.lock().await;
        let _turn_among_nodes = self.store.turn_to_edit().await?;
        let mut attempt = 1;
        loop {
            match self.try_edit(dataset, &change, condition, token).await {
                Err(error) if error.is_overtaken() && attempt < ATTEMPTS => attempt += 1,
                outcome => return outcome,
            }
        }
    }

    async fn try_edit(
        &self,
        dataset: &str,
        change: &Change,
        condition: &Condition,
        token: &str,
    ) -> Result<Digest> {
        let old = self.current_contents(dataset).await?;
        let current = old.as_ref().map(|old| old.description().version());
        let edited = match change {
            Change::File { name, content } => {
                file::edit(dataset, old, name, content.clone()).await?
            }
            Change::Record { key, value } => {
                record::edit(&self.store, dataset, old, key, value.clone()).await?
            }
        };
        // As in RFC 9110, a change that would fail anyway gives its own error first.
        condition.check(current)?;
        let version = edited.contents.description().version();
        // A file that is put again repairs what is stored. A record comes from a bucket just read.
        if current == Some(version) && matches!(change, Change::Record { .. }) {
            return Ok(version);
        }
        let base = Base::Exactly(current);
        let (outline, pages) = edited.contents.outline();
        loop {
            // Every hash here comes from the dataset itself, or from content that the caller sent.
            match self.offer(dataset, &outline, base, Reuse::AnyDataset, token).await? {
                Progress::NeedsPages { upload, missing } => {
                    self.store.add_chunks(upload, pages_at(&pages, missing)).await?;
                }
                Progress::NeedsChunks { upload, missing } => {
                    self.supply(upload, &edited, missing).await?;
                }
                _ => return Ok(version),
            }
        }
    }

    async fn current_contents(&self, dataset: &str) -> Result<Option<Arc<Contents>>> {
        let Some(current) = self.store.current(dataset).await? else { return Ok(None) };
        let version = self.engine.version(dataset, current).await?;
        Ok(Some(version.contents.clone()))
    }

    /// Stores the missing chunks. Only those of the written file are at hand, so any other is damage.
    async fn supply(
        &self,
        upload: Digest,
        edited: &Edited,
        missing: Vec<Range<u64>>,
    ) -> Result<()> {
        let (file, content) = edited.written.as_ref().ok_or(store::Error::Damaged)?;
        let chunks: Vec<_> =
            missing.into_iter().flat_map(|run| edited.contents.chunks_at(run)).collect();
        if chunks.iter().any(|chunk| chunk.file != *file) {
            return Err(store::Error::Damaged.into());
        }
        for batch in batches(chunks.into_iter()) {
            let content = content.clone();
            let read = blocking(move || content.read(&batch)).await??;
            self.store.add_chunks(upload, read).await?;
        }
        Ok(())
    }
}

/// The pages at these positions, each with its hash.
fn pages_at(pages: &[&[u8]], positions: Vec<Range<u64>>) -> Vec<(Digest, Bytes)> {
    let mut chosen = Vec::new();
    for position in positions.into_iter().flatten() {
        let page = pages[position as usize];
        chosen.push((Digest::of(page), Bytes::copy_from_slice(page)));
    }
    chosen
}
