//! Reads a slab from the store, and checks every chunk of it against its hash.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::{Digest, Slab, upload::CHUNK_BYTES};
use tokio::{runtime::Handle, sync::OwnedSemaphorePermit};

use super::{
    Engine,
    version::{Part, Version},
};
use crate::replica::{Error, Result, blocking};

/// A slab, and its place among those that may be outside the cache.
pub struct Loaded {
    pub slab: Arc<Slab>,
    _permit: OwnedSemaphorePermit,
}

impl Engine {
    /// Keeps the memory of a slab that the cache did not take, for the next load. There are never
    /// more spares than loads at once.
    pub(super) fn recycle(&self, loaded: Loaded) {
        self.spares.lock().unwrap().extend(Arc::into_inner(loaded.slab));
    }

    pub(super) async fn load(self: Arc<Self>, version: Arc<Version>, part: Part) -> Result<Loaded> {
        let _permit = self.loads.clone().acquire_owned().await.map_err(Error::internal)?;
        // Another scan may have loaded it meanwhile.
        if let Some(slab) = self.cache.get(part.key) {
            return Ok(Loaded { slab, _permit });
        }
        let runtime = Handle::current();
        blocking(move || {
            let slab = Arc::new(runtime.block_on(self.read(&version, &part))?);
            self.cache.offer(part.key, slab.clone());
            Ok(Loaded { slab, _permit })
        })
        .await
    }

    /// Hashes each chunk as it arrives, while it is in the processor's cache. So this needs a
    /// thread of its own.
    async fn read(&self, version: &Version, Part { files, bytes, .. }: &Part) -> Result<Slab> {
        let length =
            |file| version.manifest().file(file).size.clamp(bytes.start, bytes.end) - bytes.start;
        let spare = self.spares.lock().unwrap().pop();
        let mut slab = Slab::reusing(spare, files.clone().map(|file| length(file) as u32))?;

        let mut empty = HashMap::<_, Vec<&mut [u8]>>::new();
        for (file, piece) in slab.pieces_mut() {
            let chunks = version.inventory.chunks(files.start + file, bytes.clone());
            for (chunk, place) in chunks.zip(piece.chunks_mut(CHUNK_BYTES)) {
                empty.entry((chunk.hash, place.len())).or_default().push(place);
            }
        }
        let hashes = empty.keys().map(|key| key.0).collect();
        let fill = |_, data: &[u8]| {
            let places = empty.remove(&(Digest::of(data), data.len()));
            places.into_iter().flatten().for_each(|place| place.copy_from_slice(data));
        };
        self.store.visit_chunks(hashes, fill).await?;
        if empty.is_empty() { Ok(slab) } else { Err(Error::damaged()) }
    }
}
