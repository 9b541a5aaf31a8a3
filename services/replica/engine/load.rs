//! Reads a slab from the store, and checks every chunk of it against its hash.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::{Digest, Slab, upload::CHUNK_BYTES};
use tokio::sync::OwnedSemaphorePermit;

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
        let Part { files, bytes, key } = part;
        let length =
            |file| version.manifest().file(file).size.clamp(bytes.start, bytes.end) - bytes.start;
        let spare = self.spares.lock().unwrap().pop();
        let mut slab = Slab::reusing(spare, files.clone().map(|file| length(file) as u32))?;

        let (mut expected, mut places) = (Vec::new(), HashMap::<_, Vec<&mut [u8]>>::new());
        for (file, piece) in slab.pieces_mut() {
            let chunks = version.inventory.chunks(files.start + file, bytes.clone());
            for (chunk, place) in chunks.zip(piece.chunks_mut(CHUNK_BYTES)) {
                expected.push(chunk.hash);
                places.entry(chunk.hash).or_default().push(place);
            }
        }
        let hashes = places.keys().copied().collect();
        let fill = |hash, data: &[u8]| {
            let fitting =
                places.remove(&hash).into_iter().flatten().filter(|p| p.len() == data.len());
            fitting.for_each(|place| place.copy_from_slice(data));
        };
        self.store.visit_chunks(hashes, fill).await?;

        let slab = blocking(move || {
            let found =
                slab.pieces().flat_map(|(_, piece)| piece.chunks(CHUNK_BYTES)).map(Digest::of);
            if found.eq(expected) { Ok(Arc::new(slab)) } else { Err(Error::damaged()) }
        })
        .await?;
        self.cache.offer(key, slab.clone());
        Ok(Loaded { slab, _permit })
    }
}
