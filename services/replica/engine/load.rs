//! Brings a part into memory. What another version's slabs hold of it is shared or copied. The rest
//! is read from the store, and every chunk of that is checked against its hash.

use std::{
    collections::HashMap,
    sync::{Arc, atomic::Ordering},
};

use blindsum_core::{Digest, Slab, internal::Width, upload::CHUNK_BYTES};
use tokio::{runtime::Handle, sync::OwnedSemaphorePermit};

use super::{
    Engine,
    donors::Donors,
    error::{Error, Result},
    patched::Patched,
    version::{Part, Version},
};
use crate::replica::{store, task::blocking};

/// For the hash and the size of each chunk that is still to be read, where it belongs.
type Unfilled<'a> = HashMap<(Digest, usize), Vec<(Width, &'a mut [u8])>>;

/// Finding a chunk by its hash can cost a page of SQLite's index, which is 64 KiB. That is worth
/// saving for chunks below this size.
const SMALL_CHUNK_BYTES: usize = 128 << 10;

/// A part, and its place among those that may be outside the cache.
pub struct Loaded {
    pub first_file: usize,
    pub patched: Patched,
    /// A scan can be long, and must not hold up other loads for a part that the cache has.
    _permit: Option<OwnedSemaphorePermit>,
}

impl Engine {
    /// The bytes that have been read from the store into slabs.
    pub fn read_bytes(&self) -> u64 {
        self.read_bytes.load(Ordering::Relaxed)
    }

    /// Keeps the memory of a slab that the cache did not take, for the next load. There are never
    /// more spares than loads at once.
    pub(super) fn recycle(&self, loaded: Loaded) {
        let Some(spare) = loaded.patched.into_spare() else { return };
        let mut spares = self.spares.lock().unwrap();
        if spares.len() < self.most_loads {
            spares.push(spare);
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
        if let Some(patched) = self.cache.get(part.key, &version.tenure) {
            return Ok(Loaded { first_file, patched, _permit: None });
        }
        let runtime = Handle::current();
        let assemble_and_offer = move || {
            let donors = self.donors(&version, &part);
            let patched = runtime.block_on(self.assemble(&version, &part, &donors))?;
            let is_cached = self.cache.offer(part.key, patched.clone(), &version.tenure);
            Ok(Loaded { first_file, patched, _permit: (!is_cached).then_some(permit) })
        };
        blocking(assemble_and_offer).await?
    }

    /// Lays out one new slab for all that no shared base has, copies in what the donors have, and
    /// reads the rest.
    ///
    /// Each chunk is hashed while it is in the processor's cache, so this needs a thread of its own.
    pub(super) async fn assemble(
        &self,
        version: &Version,
        Part { files, bytes, .. }: &Part,
        donors: &Donors,
    ) -> Result<Patched> {
        let shape = |file| (version.piece_bytes(file, bytes) as u32, version.width(file));
        let mut shapes: Vec<_> = files.clone().map(shape).collect();
        let shared = donors.shared_base();
        let mut spare = None;
        match &shared {
            Some((_, view)) => view.pieces().for_each(|(place, _)| shapes[place].0 = 0),
            None => spare = self.spares.lock().unwrap().pop(),
        }
        let mut slab =
            Slab::with_widths(spare, shapes).map_err(|error| Error::NoMemory(error.into()))?;

        let donated = donors.pieces(files.len());
        let mut unfilled = Unfilled::new();
        let mut positions = Vec::new();
        for (place, piece) in slab.pieces_mut() {
            if let Some(same) = donated[place] {
                piece.copy_from_slice(same);
                continue;
            }
            let chunks = version.contents.chunks(files.start + place, bytes.clone());
            let width = version.width(files.start + place);
            for (chunk, room) in chunks.zip(piece.chunks_mut(CHUNK_BYTES / width.ratio())) {
                unfilled.entry((chunk.hash, chunk.size)).or_default().push((width, room));
                positions.push(chunk.position);
            }
        }
        // A few changed chunks are found sooner by their hashes than the ids of all would be.
        let is_mostly_read = positions.len() > donated.iter().flatten().count();
        if is_mostly_read && self.store.has_row_ids() && are_small(&unfilled) {
            self.fill_by_row_id(version, &positions, &mut unfilled).await?;
        } else {
            self.fill_by_hash(&mut unfilled).await?;
        }
        Ok(match shared {
            Some((base, view)) => Patched::over(base, view, slab),
            None => Patched::whole(slab),
        })
    }

    /// Reads the chunks at these `positions` from the rows in which they were last seen, and finds
    /// any that have moved by their hashes.
    async fn fill_by_row_id(
        &self,
        version: &Version,
        positions: &[u64],
        unfilled: &mut Unfilled<'_>,
    ) -> Result<()> {
        let ids = version.row_ids.at(&self.store, &version.contents, positions).await?;
        self.store.visit_rows(&ids, |data| self.place(data, unfilled)).await?;
        if !unfilled.is_empty() {
            self.fill_by_hash(unfilled).await?;
            version.row_ids.forget(positions).await;
        }
        Ok(())
    }

    async fn fill_by_hash(&self, unfilled: &mut Unfilled<'_>) -> Result<()> {
        if unfilled.is_empty() {
            return Ok(());
        }
        let hashes = unfilled.keys().map(|&(hash, _)| hash).collect();
        self.store.visit_chunks(hashes, |_, data| self.place(data, unfilled)).await?;
        if unfilled.is_empty() { Ok(()) } else { Err(store::Error::Damaged.into()) }
    }

    /// A chunk is placed by the hash of what was read, so a damaged one leaves its places unfilled.
    /// So does one whose values are too wide for them.
    fn place(&self, data: &[u8], unfilled: &mut Unfilled<'_>) {
        self.read_bytes.fetch_add(data.len() as u64, Ordering::Relaxed);
        let key = (Digest::of(data), data.len());
        let Some(places) = unfilled.get_mut(&key) else { return };
        if places.iter_mut().all(|(width, place)| width.fill(place, data)) {
            unfilled.remove(&key);
        }
    }
}

/// Whether these chunks are small on average.
fn are_small(unfilled: &Unfilled<'_>) -> bool {
    let bytes: usize = unfilled.keys().map(|&(_, size)| size).sum();
    bytes < unfilled.len() * SMALL_CHUNK_BYTES
}
