//! How a version is cut into slabs: by span of the files into stripes, then by runs of files.
//! No run crosses from one of this replica's shards into the next.
//!
//! Stripes and slabs cover what is stored of a file, which for records leaves out the proof.

use std::{
    ops::Range,
    sync::{Arc, Mutex, OnceLock},
};

use blindsum_core::{
    Digest,
    internal::{Contents, Dimensions, Listing, Shard, Width},
};

use super::{budget::Charge, row_ids::RowIds, tenure::Tenure};

/// What the smallest version counts for, so that there are never very many in memory.
pub const LEAST_WEIGHT: u64 = 1 << 20;

/// The most files in a slab, which bounds the statement that loads it.
const SLAB_FILES: usize = 1 << 15;

pub struct Version {
    pub contents: Arc<Contents>,
    pub(super) tenure: Tenure,
    /// It counts against a budget until its last user has let go of it.
    pub(super) charge: Mutex<Charge>,
    pub(super) row_ids: RowIds,
    stripe_bytes: u64,
    slab_bytes: usize,
    shards: Vec<Shard>,
    stripes: Vec<OnceLock<Vec<Part>>>,
}

/// What one slab holds.
#[derive(Clone)]
pub struct Part {
    pub files: Range<usize>,
    pub bytes: Range<u64>,
    /// A hash of the content and its arrangement, so that versions share what they have in common.
    pub key: Digest,
}

impl Version {
    pub(super) fn new(
        dataset: &str,
        contents: Arc<Contents>,
        charge: Charge,
        slab_bytes: usize,
        shard_bytes: Option<u64>,
    ) -> Self {
        let dimensions = contents.dimensions();
        let stripe_bytes = dimensions.stripe_bytes();
        let longest_stored = dimensions.longest() - dimensions.proof_bytes();
        let count = longest_stored.div_ceil(stripe_bytes);
        let stripes = (0..count).map(|_| OnceLock::new()).collect();
        let shards = dimensions.shards(shard_bytes.unwrap_or(u64::MAX));
        let tenure = Tenure::new(dataset);
        let charge = Mutex::new(charge);
        let row_ids = RowIds::new(&contents);
        let version =
            Self { contents, tenure, charge, row_ids, stripe_bytes, slab_bytes, shards, stripes };
        version.charge.lock().unwrap().resize(version.weight());
        version
    }

    pub fn id(&self) -> Digest {
        self.contents.description().version()
    }

    pub fn dimensions(&self) -> &Dimensions {
        self.contents.dimensions()
    }

    /// Roughly its memory, once the parts of all of its stripes and the ids of its rows are known.
    pub fn weight(&self) -> u64 {
        let full_slabs = self.dimensions().total_bytes() as usize / self.slab_bytes;
        let parts = 2 * (full_slabs + self.stripes.len()) + self.shards.len();
        let memory =
            self.contents.memory() + RowIds::memory(&self.contents) + parts * size_of::<Part>();
        LEAST_WEIGHT.max(memory as u64)
    }

    /// The stripes that hold any of this `span` of the files, as a query reads them.
    pub fn stripes_in(&self, span: Range<u64>) -> Range<usize> {
        let proof_bytes = self.dimensions().proof_bytes();
        let start = span.start.saturating_sub(proof_bytes);
        let end = span.end.saturating_sub(proof_bytes);
        if start >= end {
            return 0..0;
        }
        (start / self.stripe_bytes) as usize..end.div_ceil(self.stripe_bytes) as usize
    }

    /// Where a stripe starts in the files, as a query reads them.
    pub fn offset_of(&self, stripe: usize) -> u64 {
        self.dimensions().proof_bytes() + stripe as u64 * self.stripe_bytes
    }

    /// The parts that have been worked out. No slab has been loaded for any other.
    pub fn all_known_parts(&self) -> impl Iterator<Item = &Part> {
        self.stripes.iter().filter_map(OnceLock::get).flatten()
    }

    /// The known parts of the stripe that starts at this byte of the stored files, if one does.
    pub fn known_parts_from(&self, start: u64) -> Option<&[Part]> {
        let stripe = self.stripes.get((start / self.stripe_bytes) as usize)?;
        let parts = stripe.get().filter(|_| start.is_multiple_of(self.stripe_bytes))?;
        Some(parts)
    }

    /// The parts of the stripes that start where `other` has known parts. It may walk every file.
    pub fn parts_beside(&self, other: &Self) -> impl Iterator<Item = &Part> {
        let is_known = move |&stripe: &usize| {
            other.known_parts_from(stripe as u64 * self.stripe_bytes).is_some()
        };
        (0..self.stripes.len()).filter(is_known).flat_map(|stripe| self.parts(stripe))
    }

    /// The parts of a stripe. The first call walks every file.
    pub fn parts(&self, stripe: usize) -> &[Part] {
        let start = stripe as u64 * self.stripe_bytes;
        self.stripes[stripe].get_or_init(|| self.cut(&(start..start + self.stripe_bytes)))
    }

    /// The parts of every stripe, in the order in which a retrieval wants them.
    pub fn all_parts(&self) -> impl Iterator<Item = &Part> {
        (0..self.stripes.len()).flat_map(|stripe| self.parts(stripe))
    }

    /// The parts of a stripe that hold any of these `files`.
    pub fn parts_among(&self, stripe: usize, files: &Range<usize>) -> &[Part] {
        let parts = self.parts(stripe);
        let end = parts.partition_point(|part| part.files.start < files.end);
        let start = parts[..end].partition_point(|part| part.files.end <= files.start);
        &parts[start..end]
    }

    fn cut(&self, bytes: &Range<u64>) -> Vec<Part> {
        let runs = self.shards.iter().flat_map(|shard| match self.contents.listing() {
            Listing::Named(_) => self.filled_runs(shard.range(), bytes),
            Listing::Buckets(_) => self.halved_runs(shard.range(), bytes),
        });
        let mut parts: Vec<_> = runs.map(|files| self.part(files, bytes)).collect();
        parts.shrink_to_fit();
        parts
    }

    /// Walks `files` in order, and ends a run once it is large enough or has its most files.
    /// Files with nothing in these bytes start no run.
    fn filled_runs(&self, files: Range<usize>, bytes: &Range<u64>) -> Vec<Range<usize>> {
        let mut runs = Vec::new();
        let mut first = files.start;
        let mut size = 0;
        for file in files.clone() {
            size += self.piece_bytes(file, bytes);
            let next = file + 1;
            if size == 0 {
                first = next;
            } else if size >= self.slab_bytes || next - first == SLAB_FILES || next == files.end {
                runs.push(first..next);
                first = next;
                size = 0;
            }
        }
        runs
    }

    /// Halves a run of `buckets` until each piece fits a slab. Whether a run is halved depends on
    /// its own buckets alone, so a bucket that changes moves no boundary outside its slab.
    fn halved_runs(&self, buckets: Range<usize>, bytes: &Range<u64>) -> Vec<Range<usize>> {
        let size: usize = buckets.clone().map(|bucket| self.piece_bytes(bucket, bytes)).sum();
        if size == 0 {
            return Vec::new();
        }
        let fits = size <= self.slab_bytes && buckets.len() <= SLAB_FILES;
        if fits || buckets.len() == 1 {
            return vec![buckets];
        }
        let middle = buckets.start.midpoint(buckets.end);
        let mut runs = self.halved_runs(buckets.start..middle, bytes);
        runs.extend(self.halved_runs(middle..buckets.end, bytes));
        runs
    }

    /// How many of these stored `bytes` the `file` has.
    pub(super) fn piece_bytes(&self, file: usize, bytes: &Range<u64>) -> usize {
        let end = self.contents.size(file).clamp(bytes.start, bytes.end);
        (end - bytes.start) as usize
    }

    /// The hash and the size of each chunk that holds any of these stored `bytes` of `file`.
    pub(super) fn listing_of(
        &self,
        file: usize,
        bytes: &Range<u64>,
    ) -> impl Iterator<Item = (Digest, usize)> {
        self.contents.chunks(file, bytes.clone()).map(|chunk| (chunk.hash, chunk.size))
    }

    /// The width at which slabs hold `file`.
    pub(super) fn width(&self, file: usize) -> Width {
        match self.contents.listing() {
            Listing::Named(manifest) if manifest.kind().has_series() => {
                Width::of(&manifest.file(file))
            }
            _ => Width::Full,
        }
    }

    /// A part's key is the hash of a listing of its chunks, each with its file's place in the part
    /// and its width, so it is the same wherever the part lies.
    fn part(&self, files: Range<usize>, bytes: &Range<u64>) -> Part {
        let mut listing = Vec::new();
        for (place, file) in (0_u32..).zip(files.clone()) {
            for chunk in self.contents.chunks(file, bytes.clone()) {
                listing.extend(place.to_le_bytes());
                listing.push(self.width(file) as u8);
                listing.extend(chunk.hash.as_bytes());
            }
        }
        Part { files, bytes: bytes.clone(), key: Digest::of(&listing) }
    }
}
