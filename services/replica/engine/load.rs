//! Reads a slab from the store, and checks every chunk of it against its hash.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::{Digest, Slab, Width, upload::CHUNK_BYTES};
use tokio::{runtime::Handle, sync::OwnedSemaphorePermit};

use super::{
    Engine,
    error::{Error, Result},
    version::{Part, Version},
};
use crate::replica::{store, task::blocking};

/// A slab, and its place among those that may be outside the cache.
pub struct Loaded {
    pub first_file: usize,
    pub slab: Arc<Slab>,
    /// A scan can be long, and must not hold up other loads for a slab that the cache has.
    _permit: Option<OwnedSemaphorePermit>,
}

impl Engine {
    /// Keeps the memory of a slab that the cache did not take, for the next load. There are never
    /// more spares than loads at once.
    pub(super) fn recycle(&self, loaded: Loaded) {
        if let Some(spare) = Arc::into_inner(loaded.slab) {
            self.spares.lock().unwrap().push(spare);
        }
    }

    /// Whether any scan is waiting for the database, or adding what it has just read there.
    pub(super) fn is_loading(&self) -> bool {
        self.loads.available_permits() < self.most_loads
    }

    pub(super) async fn load(self: Arc<Self>, version: Arc<Version>, part: Part) -> Result<Loaded> {
        let permit = self.loads.clone().acquire_owned().await.expect("it is never closed");
        let first_file = part.files.start;
        // Another scan may have loaded it meanwhile.
        if let Some(slab) = self.cache.get(part.key) {
            return Ok(Loaded { first_file, slab, _permit: None });
        }
        let runtime = Handle::current();
        let read_and_offer = move || {
            let slab = runtime.block_on(self.read(&version, &part))?;
            let slab = Arc::new(slab);
            self.cache.offer(part.key, slab.clone());
            let is_cached = Arc::strong_count(&slab) > 1;
            Ok(Loaded { first_file, slab, _permit: (!is_cached).then_some(permit) })
        };
        blocking(read_and_offer).await?
    }

    /// Lays the slab out, notes where each chunk belongs, and fills those places as chunks arrive.
    /// A chunk is placed by the hash of what was read, so a damaged one leaves its places empty.
    ///
    /// Each chunk is hashed while it is in the processor's cache, so this needs a thread of its own.
    pub(super) async fn read(
        &self,
        version: &Version,
        Part { files, bytes, .. }: &Part,
    ) -> Result<Slab> {
        let shape = |file| (version.piece_bytes(file, bytes) as u32, version.width(file));
        let spare = self.spares.lock().unwrap().pop();
        let mut slab = Slab::with_widths(spare, files.clone().map(shape))
            .map_err(|error| Error::NoMemory(error.into()))?;

        let mut unfilled = HashMap::<(Digest, usize), Vec<(Width, &mut [u8])>>::new();
        for (file, piece) in slab.pieces_mut() {
            let chunks = version.contents.chunks(files.start + file, bytes.clone());
            let width = version.width(files.start + file);
            for (chunk, place) in chunks.zip(piece.chunks_mut(CHUNK_BYTES / width.ratio())) {
                unfilled.entry((chunk.hash, chunk.size)).or_default().push((width, place));
            }
        }
        let hashes = unfilled.keys().map(|&(hash, _)| hash).collect();
        let mut all_fit = true;
        let fill = |_, data: &[u8]| {
            let places = unfilled.remove(&(Digest::of(data), data.len()));
            for (width, place) in places.unwrap_or_default() {
                all_fit &= width.fill(place, data);
            }
        };
        self.store.visit_chunks(hashes, fill).await?;
        if unfilled.is_empty() && all_fit { Ok(slab) } else { Err(store::Error::Damaged.into()) }
    }
}
