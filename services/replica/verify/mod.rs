//! Reads stored files back and holds them against their listing, for a commit or for `check`.

mod audit;
mod file;

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::Arc,
};

pub use audit::Audit;
use blindsum_core::{
    Digest, FormatError,
    internal::Contents,
    upload::{Chunk, extend_runs},
};
use file::Check;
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
    // A file is not what its version says of it.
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
struct ChunkRun {
    chunks: Vec<Chunk>,
    sound: HashMap<Digest, Vec<u8>>,
}

/// The chunks of `files` in order, cut into batches.
fn batches_of(contents: &Contents, files: Vec<usize>) -> impl Iterator<Item = Vec<Chunk>> {
    let chunks = files.into_iter().flat_map(|file| contents.chunks(file, 0..u64::MAX));
    batches(chunks)
}

/// The positions of the chunks of `files` that are missing or damaged, each hash only once. It
/// fails if a file that is whole is not what the version says. A running `upload` is kept alive.
///
/// Reading and hashing overlap: tasks read batches of chunks, and pass them in order to a thread
/// that checks one file after another.
pub async fn missing_chunks(
    store: &Store,
    contents: Arc<Contents>,
    files: Vec<usize>,
    upload: Option<Digest>,
) -> Result<Vec<Range<u64>>> {
    // An empty file has no chunk, so no batch would bring it up.
    for &file in &files {
        if contents.size(file) == 0 {
            Check::new(&contents, file).finish()?;
        }
    }
    let (sender, receiver) = mpsc::channel(1);
    let reading = read_files(store, &contents, files, upload, sender);
    let shared = contents.clone();
    let checking = async { blocking(move || check_files(&shared, receiver)).await? };
    let ((), missing) = tokio::try_join!(reading, checking)?;
    Ok(missing)
}

async fn read_files(
    store: &Store,
    contents: &Contents,
    files: Vec<usize>,
    upload: Option<Digest>,
    checker: mpsc::Sender<ChunkRun>,
) -> Result<()> {
    // Without the boxes, the compiler cannot prove that this future is `Send`.
    let batches: Box<dyn Iterator<Item = _> + Send> = Box::new(batches_of(contents, files));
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

async fn read_batch(store: Store, chunks: Vec<Chunk>) -> store::Result<ChunkRun> {
    let hashes = chunks.iter().map(|chunk| chunk.hash).collect();
    let sound = store.sound_chunks(hashes).await?;
    Ok(ChunkRun { chunks, sound })
}

fn check_files(
    contents: &Contents,
    mut batches: mpsc::Receiver<ChunkRun>,
) -> Result<Vec<Range<u64>>> {
    let mut missing = Vec::new();
    let mut asked_for = HashSet::new();
    // The check of the file at hand, for as long as none of its chunks is missing.
    let mut check = None;
    while let Some(ChunkRun { chunks, sound }) = batches.blocking_recv() {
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
            let size = contents.size(chunk.file);
            if chunk.size as u64 == size && contents.dimensions().kind().takes_any_bytes() {
                // Its only chunk has its size and its hash, and any bytes will do.
                continue;
            }
            if chunk.offset == 0 {
                check = Some(Check::new(contents, chunk.file));
            }
            if let Some(check) = &mut check {
                check.update(content)?;
                if chunk.offset + chunk.size as u64 == size {
                    check.finish()?;
                }
            }
        }
    }
    Ok(missing)
}
