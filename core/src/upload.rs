//! How a version is cut into content-addressed chunks, to be uploaded and stored.
//!
//! A file is cut every [`CHUNK_BYTES`]. The *index* lists the chunks of every file that has more
//! than one; a shorter file's only chunk has the file's own hash. The manifest and the index are
//! themselves cut into chunks, called *pages*, at points that depend on their content, so that a
//! small change makes few new pages. An [`Outline`] lists the pages.

use std::{ops::Range, sync::Arc};

use fastcdc::v2020::FastCDC;
use serde::{Deserialize, Serialize};

use crate::{Digest, FormatError, Manifest, codec::Reader};

/// The size of every chunk of a file but its last, and the most that any chunk holds.
pub const CHUNK_BYTES: usize = 256 << 10;

/// What a chunk takes in a batch besides its content.
pub const FRAME_BYTES: usize = 36;

/// The largest batch that `POST /chunks` returns.
pub const FETCH_BYTES: usize = 16 << 20;

/// The pages of a version: the root from which all of its chunks can be found.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Outline {
    /// The version id.
    pub version: Digest,
    /// The pages of the manifest, in order.
    pub manifest: Vec<Digest>,
    /// The pages of the index, in order.
    pub index: Vec<Digest>,
}

impl Outline {
    /// The pages of the manifest, then those of the index.
    pub fn pages(&self) -> impl Iterator<Item = Digest> {
        self.manifest.iter().chain(&self.index).copied()
    }
}

/// Where an upload stands: the reply to `POST /datasets/{name}/uploads`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(tag = "state", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Progress {
    /// The replica lacks some pages.
    NeedsPages {
        /// The id under which to send them.
        upload: Digest,
        /// Runs of their positions, each from `start` up to `end`, in [`Outline::pages`].
        #[cfg_attr(feature = "openapi", schema(value_type = Vec<Object>))]
        missing: Vec<Range<u64>>,
    },
    /// The replica lacks some chunks of files.
    NeedsChunks {
        /// The id under which to send them.
        upload: Digest,
        /// Runs of their positions among all chunks, file after file.
        #[cfg_attr(feature = "openapi", schema(value_type = Vec<Object>))]
        missing: Vec<Range<u64>>,
    },
    /// The version is checked, stored and current.
    Committed,
}

/// Adds a position to ascending runs of them.
pub fn extend_runs(runs: &mut Vec<Range<u64>>, position: u64) {
    match runs.last_mut() {
        Some(run) if run.end == position => run.end += 1,
        _ => runs.push(position..position + 1),
    }
}

/// One chunk of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk {
    /// The index of the file in the manifest.
    pub file: usize,
    /// Where in the file the chunk starts.
    pub offset: u64,
    /// Its size in bytes.
    pub size: usize,
    /// The hash of its content.
    pub hash: Digest,
    /// Its position among all chunks, file after file.
    pub position: u64,
}

/// A manifest with its index: every chunk of every file.
#[derive(Debug)]
pub struct Inventory {
    manifest: Arc<Manifest>,
    index: Vec<u8>,
    /// For each file, the number of chunks before it: in all, and in the index.
    starts: Vec<(u32, u32)>,
    chunks: u64,
}

impl Inventory {
    /// The most chunks in a version, which makes 2 TiB of large files.
    pub const MAX_CHUNKS: u64 = 1 << 23;

    /// Joins `manifest` with the bytes of its `index`.
    pub fn new(manifest: Arc<Manifest>, index: Vec<u8>) -> Result<Self, FormatError> {
        let mut starts = Vec::with_capacity(manifest.file_count());
        let (mut chunks, mut indexed) = (0, 0);
        for file in manifest.files() {
            starts.push((chunks as u32, indexed as u32));
            let count = chunk_count(file.size);
            chunks += count;
            indexed += if count > 1 { count } else { 0 };
        }
        crate::codec::at_most(
            chunks,
            Self::MAX_CHUNKS,
            "the number of chunks",
            "split the dataset",
        )?;
        if index.len() as u64 != indexed * 32 {
            return Err(FormatError::Invalid(
                "the index does not fit the manifest; list each chunk of each file over 256 KiB",
            ));
        }
        Ok(Self { manifest, index, starts, chunks })
    }

    /// The manifest.
    pub fn manifest(&self) -> &Arc<Manifest> {
        &self.manifest
    }

    /// The number of chunks in all files.
    pub fn chunk_count(&self) -> u64 {
        self.chunks
    }

    /// Roughly the memory that this takes.
    pub fn memory(&self) -> usize {
        self.manifest.as_bytes().len() + self.index.len() + self.starts.len() * 12
    }

    /// The chunks of `file` that hold any of `bytes`.
    pub fn chunks(&self, file: usize, bytes: Range<u64>) -> impl Iterator<Item = Chunk> {
        let entry = self.manifest.file(file);
        let (position, indexed) = self.starts[file];
        let whole = CHUNK_BYTES as u64;
        (bytes.start / whole..chunk_count(bytes.end.min(entry.size))).map(move |n| Chunk {
            file,
            offset: n * whole,
            size: (entry.size - n * whole).min(whole) as usize,
            hash: if entry.size <= whole {
                entry.hash
            } else {
                Digest::from_bytes(self.index.as_chunks().0[indexed as usize + n as usize])
            },
            position: u64::from(position) + n,
        })
    }

    /// The part of the index that lists the chunks of `file`.
    pub fn index_of(&self, file: usize) -> &[u8] {
        let end = self.starts.get(file + 1).map_or(self.index.len(), |next| next.1 as usize * 32);
        &self.index[self.starts[file].1 as usize * 32..end]
    }

    /// The chunks at these positions.
    pub fn chunks_at(&self, positions: Range<u64>) -> impl Iterator<Item = Chunk> {
        let after = self.starts.partition_point(|&(start, _)| u64::from(start) <= positions.start);
        let skip = positions.start.min(self.chunks) - u64::from(self.starts[after - 1].0);
        let first = self.chunks(after - 1, skip * CHUNK_BYTES as u64..u64::MAX);
        let rest = (after..self.starts.len()).flat_map(|file| self.chunks(file, 0..u64::MAX));
        first.chain(rest).take_while(move |chunk| chunk.position < positions.end)
    }

    /// The outline, and the content of each of its pages.
    pub fn outline(&self) -> (Outline, Vec<&[u8]>) {
        let (manifest, index) = (pages(self.manifest.as_bytes()), pages(&self.index));
        let hashes = |pages: &[&[u8]]| pages.iter().map(|page| Digest::of(page)).collect();
        let version = self.manifest.version();
        let outline = Outline { version, manifest: hashes(&manifest), index: hashes(&index) };
        (outline, [manifest, index].concat())
    }
}

/// The number of chunks in a file of `size` bytes.
pub fn chunk_count(size: u64) -> u64 {
    size.div_ceil(CHUNK_BYTES as u64)
}

fn pages(bytes: &[u8]) -> Vec<&[u8]> {
    let cuts = FastCDC::new(bytes, 8 << 10, 32 << 10, 128 << 10);
    cuts.map(|page| &bytes[page.offset..][..page.length]).collect()
}

/// Hashes a file and its chunks in one pass.
#[derive(Debug, Default)]
pub struct FileHasher {
    whole: blake3::Hasher,
    index: Vec<u8>,
}

impl FileHasher {
    /// Takes the next chunk. All but the last must hold [`CHUNK_BYTES`].
    pub fn update(&mut self, chunk: &[u8]) {
        if self.whole.count() == CHUNK_BYTES as u64 {
            // Only now is the file known to need an index. Its hash so far is its first chunk's.
            self.index.extend(self.whole.finalize().as_bytes());
        }
        if self.whole.count() > 0 {
            self.index.extend(Digest::of(chunk).as_bytes());
        }
        self.whole.update(chunk);
    }

    /// The file's size, its hash, and its part of the index.
    pub fn finish(self) -> (u64, Digest, Vec<u8>) {
        (self.whole.count(), Digest::from_bytes(self.whole.finalize().into()), self.index)
    }
}

/// Appends one chunk to a batch: its hash, its size in 32 bits, and its content.
pub fn put_chunk(batch: &mut Vec<u8>, hash: Digest, content: &[u8]) {
    batch.extend(hash.as_bytes());
    batch.extend((content.len() as u32).to_le_bytes());
    batch.extend(content);
}

/// Reads a batch of chunks, and checks each against its hash.
pub fn parse_chunks(batch: &[u8]) -> Result<Vec<(Digest, &[u8])>, FormatError> {
    let mut input = Reader::new(batch, "batch of chunks");
    let mut chunks = Vec::new();
    while input.remaining() > 0 {
        let (hash, size) = (input.digest()?, input.u32()? as usize);
        if !(1..=CHUNK_BYTES).contains(&size) {
            return Err(FormatError::Invalid("a chunk holds 1 byte to 256 KiB; cut it to fit"));
        }
        let content = input.bytes(size)?;
        if Digest::of(content) != hash {
            return Err(FormatError::Invalid(
                "a chunk does not match its hash; if a file changed meanwhile, publish again",
            ));
        }
        chunks.push((hash, content));
    }
    Ok(chunks)
}
