//! Every chunk of every stored file of a version, of any kind.

use std::{fmt, ops::Range, sync::Arc};

use fastcdc::v2020::FastCDC;

use super::{CHUNK_BYTES, Outline};
use crate::{
    Digest, FormatError, Manifest,
    codec::at_most,
    internal::{
        Description, Dimensions,
        records::{Bucket, Buckets},
    },
};

/// The most chunks in a version, which makes 2 TiB of large files.
pub(super) const MAX_CHUNKS: u64 = 1 << 23;

/// A bucket's place in the list never moves, so pages of a fixed size change one at a time. An update
/// sends the outline and each page that it touches, and these sizes keep the two in balance.
const LEAST_BUCKETS_IN_PAGE: usize = 32;
const MOST_BUCKET_PAGES: usize = 1024;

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

/// What gives the size and the hash of each file.
pub enum Listing {
    /// A folder's files, or a table's series.
    Named(Arc<Manifest>),
    /// The buckets of records, without their proofs.
    Buckets(Buckets),
}

/// A version's description with its index.
pub struct Contents {
    description: Description,
    listing: Listing,
    /// For records the list of buckets, and then the hashes of chunks.
    index: Vec<u8>,
    /// Where in the index those hashes start.
    hashes_start: usize,
    /// One for each file.
    starts: Vec<Start>,
    chunks: u64,
}

/// The number of chunks before a file.
#[derive(Clone, Copy)]
struct Start {
    all: u32,
    indexed: u32,
}

impl Listing {
    fn size_and_hash(&self, file: usize) -> (u64, Digest) {
        match self {
            Self::Named(manifest) => {
                let file = manifest.file(file);
                (file.size, file.hash)
            }
            Self::Buckets(buckets) => {
                let bucket = buckets.list()[file];
                (bucket.size.into(), bucket.hash)
            }
        }
    }
}

impl Contents {
    /// Joins `description` with the bytes of its `index`.
    pub fn new(description: Description, index: Vec<u8>) -> Result<Self, FormatError> {
        Self::like(None, description, index)
    }

    /// Joins `description` with its `index`, and saves the hashing of what they share with `other`.
    pub fn like(
        other: Option<&Self>,
        description: Description,
        index: Vec<u8>,
    ) -> Result<Self, FormatError> {
        match description.clone() {
            Description::Manifest(manifest) => {
                Self::join(description, Listing::Named(manifest), index, 0)
            }
            Description::Header(header) => {
                let like = match other.map(Self::listing) {
                    Some(Listing::Buckets(buckets)) => Some(buckets),
                    _ => None,
                };
                Self::of_buckets(Buckets::parse(header, &index, like)?, index)
            }
        }
    }

    pub(crate) fn of_buckets(buckets: Buckets, index: Vec<u8>) -> Result<Self, FormatError> {
        let description = Description::Header(buckets.header().clone());
        let hashes_start = buckets.list().len() * Bucket::LISTED_BYTES;
        Self::join(description, Listing::Buckets(buckets), index, hashes_start)
    }

    fn join(
        description: Description,
        listing: Listing,
        index: Vec<u8>,
        hashes_start: usize,
    ) -> Result<Self, FormatError> {
        let files = description.dimensions().file_count();
        let mut starts = Vec::with_capacity(files);
        let mut chunks = 0;
        let mut indexed = 0;
        for file in 0..files {
            starts.push(Start { all: chunks as u32, indexed: indexed as u32 });
            let (size, _) = listing.size_and_hash(file);
            let count = chunk_count(size);
            chunks += count;
            indexed += if count > 1 { count } else { 0 };
        }
        at_most(chunks, MAX_CHUNKS, "the number of chunks", "split the dataset")?;
        if (index.len() - hashes_start) as u64 != indexed * 32 {
            return Err(FormatError::Invalid(
                "the index does not fit the manifest; list each chunk of each file over 256 KiB",
            ));
        }
        Ok(Self { description, listing, index, hashes_start, starts, chunks })
    }

    /// The manifest or the header.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What scans, queries and costs need to know.
    pub fn dimensions(&self) -> &Dimensions {
        self.description.dimensions()
    }

    /// The manifest or the buckets.
    pub fn listing(&self) -> &Listing {
        &self.listing
    }

    /// The bytes of the index.
    pub fn index(&self) -> &[u8] {
        &self.index
    }

    /// The stored size of `file`.
    pub fn size(&self, file: usize) -> u64 {
        self.listing.size_and_hash(file).0
    }

    /// The number of chunks in all files.
    pub fn chunk_count(&self) -> u64 {
        self.chunks
    }

    /// Roughly the memory that this takes.
    pub fn memory(&self) -> usize {
        let listing = match &self.listing {
            Listing::Named(manifest) => manifest.as_bytes().len(),
            Listing::Buckets(buckets) => buckets.memory(),
        };
        listing + self.index.len() + self.starts.len() * 12
    }

    /// The chunks of `file` that hold any of its stored `bytes`.
    pub fn chunks(&self, file: usize, bytes: Range<u64>) -> impl Iterator<Item = Chunk> {
        let (size, hash) = self.listing.size_and_hash(file);
        let (hashes, _) = self.index_of(file).as_chunks();
        let first_position = u64::from(self.starts[file].all);
        let whole = CHUNK_BYTES as u64;
        let numbers = bytes.start / whole..chunk_count(bytes.end.min(size));
        numbers.map(move |number| Chunk {
            file,
            offset: number * whole,
            size: (size - number * whole).min(whole) as usize,
            hash: hashes.get(number as usize).copied().map_or(hash, Digest::from_bytes),
            position: first_position + number,
        })
    }

    /// The part of the index that lists the chunks of `file`. It is empty if there is only one.
    pub fn index_of(&self, file: usize) -> &[u8] {
        let hashes = &self.index[self.hashes_start..];
        let offset = |start: &Start| start.indexed as usize * 32;
        let end = self.starts.get(file + 1).map_or(hashes.len(), offset);
        &hashes[offset(&self.starts[file])..end]
    }

    /// The chunks at these positions.
    pub fn chunks_at(&self, positions: Range<u64>) -> impl Iterator<Item = Chunk> {
        let after = self.starts.partition_point(|start| u64::from(start.all) <= positions.start);
        let skipped = positions.start.min(self.chunks) - u64::from(self.starts[after - 1].all);
        let first = self.chunks(after - 1, skipped * CHUNK_BYTES as u64..u64::MAX);
        let rest = (after..self.starts.len()).flat_map(|file| self.chunks(file, 0..u64::MAX));
        first.chain(rest).take_while(move |chunk| chunk.position < positions.end)
    }

    /// The outline, and the content of each of its pages.
    pub fn outline(&self) -> (Outline, Vec<&[u8]>) {
        let described = cut_by_content(self.description.as_bytes());
        let (buckets, hashes) = self.index.split_at(self.hashes_start);
        let least = LEAST_BUCKETS_IN_PAGE * Bucket::LISTED_BYTES;
        let mut indexed: Vec<_> =
            buckets.chunks(least.max(buckets.len() / MOST_BUCKET_PAGES)).collect();
        indexed.extend(cut_by_content(hashes));
        let hash_all = |pages: &[&[u8]]| pages.iter().map(|page| Digest::of(page)).collect();
        let outline = Outline {
            version: self.description.version(),
            manifest: hash_all(&described),
            index: hash_all(&indexed),
        };
        (outline, [described, indexed].concat())
    }
}

impl fmt::Debug for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Contents").field("description", &self.description).finish_non_exhaustive()
    }
}

/// The number of chunks in a file of `size` bytes.
pub fn chunk_count(size: u64) -> u64 {
    size.div_ceil(CHUNK_BYTES as u64)
}

fn cut_by_content(bytes: &[u8]) -> Vec<&[u8]> {
    let cuts = FastCDC::new(bytes, 8 << 10, 32 << 10, 128 << 10);
    cuts.map(|page| &bytes[page.offset..][..page.length]).collect()
}
