//! Every chunk of every file of a version.

use std::{ops::Range, sync::Arc};

use fastcdc::v2020::FastCDC;

use super::{CHUNK_BYTES, Outline};
use crate::{Digest, FormatError, Manifest, codec::at_most};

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
        let mut chunks = 0;
        let mut indexed = 0;
        for file in manifest.files() {
            starts.push((chunks as u32, indexed as u32));
            let count = chunk_count(file.size);
            chunks += count;
            indexed += if count > 1 { count } else { 0 };
        }
        at_most(chunks, Self::MAX_CHUNKS, "the number of chunks", "split the dataset")?;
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
        let manifest = pages(self.manifest.as_bytes());
        let index = pages(&self.index);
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
