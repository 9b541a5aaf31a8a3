//! Reads stored files back and holds them against their manifest, for a commit or for `check`.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::Arc,
};

use blindsum_core::{
    Digest, FileCheck, FormatError, Kind, Manifest,
    upload::{Chunk, Inventory, extend_runs},
};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;

use super::{
    store::{self, Store, batches},
    task::{self, blocking},
};

/// The batches that are read while another is hashed.
const READS_AT_ONCE: usize = 2;

/// The batches that are read between two renewals of an upload.
const BATCHES_A_RENEWAL: usize = 256;

type Result<T> = std::result::Result<T, Error>;

/// Why files did not pass.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    // A file is not what its manifest says.
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("a chunk has the wrong size; cut files every 256 KiB")]
    WrongChunkSize,

    // It could not be read.
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Task(#[from] task::Failed),
}

impl Error {
    /// Whether the fault lies with the version, and not with the replica.
    pub fn is_refusal(&self) -> bool {
        match self {
            Self::Format(_) | Self::WrongChunkSize => true,
            Self::Store(error) => error.is_refusal(),
            Self::Task(_) => false,
        }
    }
}

/// Some chunks in order, and the content of those that are sound.
struct Batch {
    chunks: Vec<Chunk>,
    sound: HashMap<Digest, Vec<u8>>,
}

/// The files of `new` that are not in `old` with the same entry and the same chunks.
pub fn changed_files(new: &Inventory, old: Option<&Inventory>) -> Vec<usize> {
    let manifest = new.manifest();
    let all = 0..manifest.file_count();
    let Some(old) = old.filter(|old| old.manifest().kind() == manifest.kind()) else {
        return all.collect();
    };
    let mut changed = Vec::new();
    // Files mostly come in the same order as before, so each is first sought after the last match.
    let mut likely = 0;
    for index in all {
        let file = manifest.file(index);
        let Some(old_index) = locate(old.manifest(), file.name, likely) else {
            changed.push(index);
            continue;
        };
        likely = old_index + 1;
        let is_unchanged = old.manifest().file(old_index) == file
            && chunk_hashes(old, old_index).eq(chunk_hashes(new, index));
        if !is_unchanged {
            changed.push(index);
        }
    }
    changed
}

/// The index of the file `name`, which is probably `likely`.
fn locate(manifest: &Manifest, name: &str, likely: usize) -> Option<usize> {
    if likely < manifest.file_count() && manifest.file(likely).name == name {
        Some(likely)
    } else if manifest.kind() == Kind::Table {
        // A table has no index of names to fall back on.
        None
    } else {
        manifest.find(name)
    }
}

fn chunk_hashes(inventory: &Inventory, file: usize) -> impl Iterator<Item = Digest> {
    inventory.chunks(file, 0..u64::MAX).map(|chunk| chunk.hash)
}

/// The chunks of `files` in order, cut into batches.
fn batches_of(inventory: &Inventory, files: Vec<usize>) -> impl Iterator<Item = Vec<Chunk>> {
    let chunks = files.into_iter().flat_map(|file| inventory.chunks(file, 0..u64::MAX));
    batches(chunks)
}

/// The positions of the chunks of `files` that are missing or damaged, each hash only once. It
/// fails if a file that is whole is not what the manifest says. A running `upload` is kept alive.
///
/// Reading and hashing overlap: tasks read batches of chunks, and pass them in order to a thread
/// that checks one file after another.
pub async fn missing_chunks(
    store: &Store,
    inventory: Arc<Inventory>,
    files: Vec<usize>,
    upload: Option<Digest>,
) -> Result<Vec<Range<u64>>> {
    let manifest = inventory.manifest();
    // An empty file has no chunk, so no batch would bring it up.
    for &index in &files {
        let file = manifest.file(index);
        if file.size == 0 {
            FileCheck::new(manifest.kind(), file).finish()?;
        }
    }
    let (sender, receiver) = mpsc::channel(1);
    let reading = read_files(store, &inventory, files, upload, sender);
    let shared = inventory.clone();
    let checking = async { blocking(move || check_files(&shared, receiver)).await? };
    let ((), missing) = tokio::try_join!(reading, checking)?;
    Ok(missing)
}

async fn read_files(
    store: &Store,
    inventory: &Inventory,
    files: Vec<usize>,
    upload: Option<Digest>,
    checker: mpsc::Sender<Batch>,
) -> Result<()> {
    // Without the boxes, the compiler cannot prove that this future is `Send`.
    let batches: Box<dyn Iterator<Item = _> + Send> = Box::new(batches_of(inventory, files));
    let start_reading = |chunks| task::start(read_batch(store.clone(), chunks));
    let mut reads = stream::iter(batches).map(start_reading).boxed().buffered(READS_AT_ONCE);
    let mut sent = 0_usize;
    while let Some(read) = reads.next().await {
        let batch = read??;
        if checker.send(batch).await.is_err() {
            // The checker has found a fault, and reports it.
            break;
        }
        sent += 1;
        if let Some(upload) = upload
            && sent.is_multiple_of(BATCHES_A_RENEWAL)
        {
            store.renew_upload(upload).await?;
        }
    }
    Ok(())
}

async fn read_batch(store: Store, chunks: Vec<Chunk>) -> store::Result<Batch> {
    let hashes = chunks.iter().map(|chunk| chunk.hash).collect();
    let sound = store.sound_chunks(hashes).await?;
    Ok(Batch { chunks, sound })
}

fn check_files(
    inventory: &Inventory,
    mut batches: mpsc::Receiver<Batch>,
) -> Result<Vec<Range<u64>>> {
    let manifest = inventory.manifest();
    let mut missing = Vec::new();
    let mut asked_for = HashSet::new();
    // The check of the file at hand, for as long as none of its chunks is missing.
    let mut check = None;
    while let Some(Batch { chunks, sound }) = batches.blocking_recv() {
        for chunk in chunks {
            let Some(content) = sound.get(&chunk.hash) else {
                if asked_for.insert(chunk.hash) {
                    extend_runs(&mut missing, chunk.position);
                }
                check = None;
                continue;
            };
            if content.len() != chunk.size {
                return Err(Error::WrongChunkSize);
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
    let is_whole = if data {
        missing_chunks(store, inventory.clone(), files, None).await?.is_empty()
    } else {
        has_every_chunk(store, inventory, files).await?
    };
    if is_whole { Ok(()) } else { Err(store::Error::Damaged.into()) }
}

/// Whether each chunk of `files` is stored, with the right size.
async fn has_every_chunk(store: &Store, inventory: &Inventory, files: Vec<usize>) -> Result<bool> {
    for batch in batches_of(inventory, files) {
        let hashes = batch.iter().map(|chunk| chunk.hash).collect();
        let sizes = store.chunk_sizes(hashes).await?;
        let is_stored = |chunk: &Chunk| sizes.get(&chunk.hash) == Some(&(chunk.size as u64));
        if !batch.iter().all(is_stored) {
            return Ok(false);
        }
    }
    Ok(true)
}
