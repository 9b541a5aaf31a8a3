//! Changes one file of a dataset, by offering the new version just as a publisher would.
//!
//! An edit derives a manifest from the current version, and offers it on condition that this
//! version is still current at the commit. Edits take turns, so only a publish or a prune can break
//! that condition, and then the edit starts over from whatever is current.

mod error;
mod spool;

use std::{ops::Range, sync::Arc};

use blindsum_core::{
    Digest, Kind, Manifest, ManifestBuilder,
    upload::{Inventory, Progress},
};
use bytes::Bytes;
pub use error::Error;
use error::Result;
use spool::Content;
pub use spool::Spool;

use super::{
    Replica,
    store::{self, Base, batches},
    task::blocking,
};

/// How often an edit is tried while publishes or prunes get in its way.
const ATTEMPTS: usize = 20;

fn editable(kind: Kind) -> Result<Kind> {
    match kind {
        Kind::Table => Err(Error::Table),
        kind => Ok(kind),
    }
}

impl Replica {
    /// The kind that a file of `dataset` must have.
    pub async fn editable_kind(&self, dataset: &str) -> Result<Kind> {
        let Some(current) = self.store.current(dataset).await? else { return Ok(Kind::Bytes) };
        let version = self.engine.version(dataset, current).await?;
        editable(version.manifest().kind())
    }

    /// Gives `file` this content, or with none removes it, and returns the new version.
    pub async fn edit(
        &self,
        dataset: &str,
        file: &str,
        content: Option<Content>,
    ) -> Result<Digest> {
        let _turn_on_this_node = self.edits.lock().await;
        let _turn_among_nodes = self.store.turn_to_edit().await?;
        let content = content.map(Arc::new);
        let mut attempt = 1;
        loop {
            match self.try_edit(dataset, file, content.clone()).await {
                Err(error) if error.is_overtaken() && attempt < ATTEMPTS => attempt += 1,
                outcome => return outcome,
            }
        }
    }

    async fn try_edit(
        &self,
        dataset: &str,
        file: &str,
        content: Option<Arc<Content>>,
    ) -> Result<Digest> {
        let current = self.store.current(dataset).await?;
        let old = match current {
            Some(current) => Some(self.engine.version(dataset, current).await?),
            None if content.is_some() => None,
            None => return Err(store::Error::UnknownDataset(dataset.into()).into()),
        };
        let name = file.to_owned();
        let new = content.clone();
        let derive = move || {
            let old = old.as_ref().map(|version| &version.inventory);
            edited(old, &name, new.as_deref())
        };
        let inventory = blocking(derive).await??;
        let (outline, pages) = inventory.outline();
        loop {
            match self.offer(dataset, &outline, Base::Exactly(current)).await? {
                Progress::NeedsPages { upload, missing } => {
                    self.store.add_chunks(upload, pages_at(&pages, missing)).await?;
                }
                Progress::NeedsChunks { upload, missing } => {
                    self.supply(upload, &inventory, file, content.as_ref(), missing).await?;
                }
                _ => return Ok(outline.version),
            }
        }
    }

    /// Stores the missing chunks. Only those of `file` are at hand, so any other is damage.
    async fn supply(
        &self,
        upload: Digest,
        inventory: &Inventory,
        file: &str,
        content: Option<&Arc<Content>>,
        missing: Vec<Range<u64>>,
    ) -> Result<()> {
        let content = content.ok_or(store::Error::Damaged)?;
        let index = inventory.manifest().find(file).ok_or(store::Error::Damaged)?;
        let chunks: Vec<_> = missing.into_iter().flat_map(|run| inventory.chunks_at(run)).collect();
        if chunks.iter().any(|chunk| chunk.file != index) {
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

/// One file of the version that an edit makes.
struct Entry<'a> {
    name: &'a str,
    size: u64,
    hash: Digest,
    index: &'a [u8],
}

fn entries(inventory: &Inventory) -> impl Iterator<Item = Entry<'_>> {
    inventory.manifest().files().enumerate().map(|(position, file)| Entry {
        name: file.name,
        size: file.size,
        hash: file.hash,
        index: inventory.index_of(position),
    })
}

/// `old` with the file `name` set to `content`, or removed.
fn edited(old: Option<&Inventory>, name: &str, content: Option<&Content>) -> Result<Inventory> {
    let manifest = old.map(Inventory::manifest);
    if let Some(manifest) = manifest
        && content.is_none()
    {
        check_removal(manifest, name)?;
    }
    let kind = editable(manifest.map_or(Kind::Bytes, |manifest| manifest.kind()))?;

    // A manifest lists its files in order of name.
    let old_entries = || old.into_iter().flat_map(entries);
    let before = old_entries().filter(|entry| entry.name < name);
    let new = content.map(|new| Entry { name, size: new.size, hash: new.hash, index: &new.index });
    let after = old_entries().filter(|entry| entry.name > name);

    let mut builder = ManifestBuilder::new(kind);
    let mut index = Vec::new();
    for entry in before.chain(new).chain(after) {
        builder.file(entry.name, entry.size, entry.hash)?;
        index.extend(entry.index);
    }
    let manifest = builder.finish()?;
    Ok(Inventory::new(manifest.into(), index)?)
}

fn check_removal(manifest: &Manifest, name: &str) -> Result<()> {
    if manifest.find(name).is_none() {
        return Err(Error::UnknownFile(name.into()));
    }
    if manifest.file_count() == 1 && manifest.kind() != Kind::Table {
        return Err(Error::OnlyFile);
    }
    Ok(())
}
