//! Reads stored files back and holds them against their manifest, for a commit or for `check`.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::Arc,
};

use blindsum_core::{
    Digest, FileCheck, Kind,
    upload::{Chunk, Inventory, extend_runs},
};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::{
    Error, Result, blocking,
    store::{Store, batches},
};

/// Some chunks in order, and the content of those that are sound.
type Batch = (Vec<Chunk>, HashMap<Digest, Vec<u8>>);

/// The files of `new` that are not in `old` with the same entry and the same chunks.
pub fn changed_files(new: &Inventory, old: Option<&Inventory>) -> Vec<usize> {
    let (manifest, mut next) = (new.manifest(), 0);
    let all = 0..manifest.file_count();
    let Some(old) = old.filter(|old| old.manifest().kind() == manifest.kind()) else {
        return all.collect();
    };
    let is_unchanged = |index: usize, next: &mut usize| {
        let (file, earlier) = (manifest.file(index), old.manifest());
        // Files mostly come in the same order as before. A table has no index of names to fall back on.
        let was = if *next < earlier.file_count() && earlier.file(*next).name == file.name {
            *next
        } else if manifest.kind() == Kind::Table {
            return None;
        } else {
            earlier.find(file.name)?
        };
        *next = was + 1;
        let hashes =
            |inventory, file| Inventory::chunks(inventory, file, 0..u64::MAX).map(|c| c.hash);
        Some(earlier.file(was) == file && hashes(old, was).eq(hashes(new, index)))
    };
    all.filter(|&index| is_unchanged(index, &mut next) != Some(true)).collect()
}

/// The positions of the chunks of `files` that are missing or damaged, each hash only once. It
/// fails if a file that is whole is not what the manifest says. A running `upload` is kept alive.
pub async fn missing_chunks(
    store: &Store,
    inventory: Arc<Inventory>,
    files: Vec<usize>,
    upload: Option<Digest>,
) -> Result<Vec<Range<u64>>> {
    let manifest = inventory.manifest();
    for file in files.iter().map(|&file| manifest.file(file)).filter(|file| file.size == 0) {
        FileCheck::new(manifest.kind(), file).finish()?;
    }
    // Two batches are read while a third is hashed.
    let (sender, receiver) = mpsc::channel(1);
    let listed = inventory.clone();
    let read = async move {
        let chunks = files.into_iter().flat_map(|file| listed.chunks(file, 0..u64::MAX));
        let batches: Box<dyn Iterator<Item = _> + Send> = Box::new(batches(chunks));
        let reads = stream::iter(batches).map(|batch: Vec<Chunk>| {
            let (store, hashes) = (store.clone(), batch.iter().map(|chunk| chunk.hash).collect());
            AbortOnDropHandle::new(tokio::spawn(async move {
                (batch, store.sound_chunks(hashes).await)
            }))
        });
        let mut reads = reads.boxed().buffered(2).enumerate();
        while let Some((number, read)) = reads.next().await {
            let (batch, found) = read.map_err(Error::internal)?;
            if sender.send((batch, found?)).await.is_err() {
                break;
            }
            if let Some(upload) = upload.filter(|_| number % 256 == 255) {
                store.renew_upload(upload).await?;
            }
        }
        Ok(())
    };
    Ok(tokio::try_join!(read, blocking(move || check_files(&inventory, receiver)))?.1)
}

fn check_files(
    inventory: &Inventory,
    mut batches: mpsc::Receiver<Batch>,
) -> Result<Vec<Range<u64>>> {
    let manifest = inventory.manifest();
    let (mut missing, mut asked_for, mut check) = (Vec::new(), HashSet::new(), None);
    while let Some((chunks, found)) = batches.blocking_recv() {
        for chunk in chunks {
            let Some(content) = found.get(&chunk.hash) else {
                if asked_for.insert(chunk.hash) {
                    extend_runs(&mut missing, chunk.position);
                }
                check = None;
                continue;
            };
            if content.len() != chunk.size {
                return Err(Error::invalid("a chunk has the wrong size; cut files every 256 KiB"));
            }
            let file = manifest.file(chunk.file);
            if chunk.size as u64 == file.size && manifest.kind() == Kind::Bytes {
                // Its only chunk has its size and its hash, and any bytes will do.
                continue;
            }
            if chunk.offset == 0 {
                check = Some(FileCheck::new(manifest.kind(), file));
            }
            if let Some(check) = &mut check {
                check.update(content)?;
                if chunk.offset + chunk.size as u64 == file.size {
                    check.finish()?;
                }
            }
        }
    }
    Ok(missing)
}

/// Checks that a version has all of its chunks and, with `data`, reads and hashes every one. Files
/// that it shares with the version `sound`, which has passed the same check, are not read again.
pub async fn check(
    store: &Store,
    inventory: &Arc<Inventory>,
    sound: Option<&Inventory>,
    data: bool,
) -> Result<()> {
    let files = changed_files(inventory, sound);
    if data {
        let missing = missing_chunks(store, inventory.clone(), files, None).await?;
        return if missing.is_empty() { Ok(()) } else { Err(Error::damaged()) };
    }
    for batch in batches(files.into_iter().flat_map(|file| inventory.chunks(file, 0..u64::MAX))) {
        let stored = store.chunk_sizes(batch.iter().map(|chunk| chunk.hash).collect()).await?;
        if !batch.iter().all(|chunk| stored.get(&chunk.hash) == Some(&(chunk.size as u64))) {
            return Err(Error::damaged());
        }
    }
    Ok(())
}
