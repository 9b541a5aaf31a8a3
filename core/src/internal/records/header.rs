//! The public description of a version of records, whose hash is the version's id.

use super::{
    Fingerprint, Layout, MAX_BUCKET_BYTES, Spelling,
    encoding::{put_layout, read_layout},
    tree,
};
use crate::{
    Digest, FormatError,
    codec::{Reader, at_most},
    internal::{Dimensions, PaddedHasher},
};

/// Records with exact keys and no seal keep the first format, and so their ids.
const MAGIC: [u8; 4] = *b"BSR1";
const EXTENDED_MAGIC: [u8; 4] = *b"BSR2";

/// The sums over all buckets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Counts {
    /// The number of keys.
    pub keys: u64,
    /// The size of all buckets together.
    pub bytes: u64,
    /// The size of the longest bucket.
    pub longest: u32,
}

/// All that a reader needs in order to look up a key, and to verify what it finds.
#[derive(Debug, Clone)]
pub struct Header {
    bytes: Vec<u8>,
    version: Digest,
    layout: Layout,
    counts: Counts,
    spelling: Spelling,
    root: Digest,
    dimensions: Dimensions,
}

impl Header {
    /// Whether `bytes` start as a header does.
    pub(crate) fn starts(bytes: &[u8]) -> bool {
        bytes.starts_with(&MAGIC) || bytes.starts_with(&EXTENDED_MAGIC)
    }

    pub(super) fn new(
        layout: &Layout,
        counts: Counts,
        spelling: Spelling,
        root: Digest,
    ) -> Result<Self, FormatError> {
        layout.check()?;
        let mut out = if layout.keying.is_plain() { MAGIC } else { EXTENDED_MAGIC }.to_vec();
        put_layout(&mut out, layout)?;
        out.extend(counts.keys.to_le_bytes());
        out.extend(counts.bytes.to_le_bytes());
        out.extend(counts.longest.to_le_bytes());
        out.extend(spelling.lower.to_le_bytes());
        out.extend(spelling.upper.to_le_bytes());
        out.extend(spelling.spaced.to_le_bytes());
        out.extend(root.as_bytes());
        Self::parse(out)
    }

    /// Parses canonical bytes. Compare [`version`](Self::version) with the id that you expect.
    pub fn parse(bytes: Vec<u8>) -> Result<Self, FormatError> {
        let mut input = Reader::new(&bytes, "header");
        let is_extended = bytes.starts_with(&EXTENDED_MAGIC);
        input.magic(if is_extended { EXTENDED_MAGIC } else { MAGIC })?;
        let layout = read_layout(&mut input, is_extended)?;
        let keys = input.u64()?;
        let total = input.u64()?;
        let longest = input.u32()?;
        let lower = input.u64()?;
        let upper = input.u64()?;
        let spaced = input.u64()?;
        let root = input.digest()?;
        input.finish()?;

        let counts = Counts { keys, bytes: total, longest };
        let spelling = Spelling { lower, upper, spaced };
        check_counts(&layout, counts, spelling)?;
        let dimensions = Dimensions::of_records(&layout, counts);
        Ok(Self { version: Digest::of(&bytes), bytes, layout, counts, spelling, root, dimensions })
    }

    /// The version id: the BLAKE3 hash of the canonical bytes.
    pub fn version(&self) -> Digest {
        self.version
    }

    /// The canonical bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The number of buckets, the hashing of keys, and the form of values.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The sums over all buckets.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// How the keys are spelt, by the publisher's word.
    pub fn spelling(&self) -> Spelling {
        self.spelling
    }

    /// The root of the tree.
    pub fn root(&self) -> Digest {
        self.root
    }

    /// What scans, queries and costs need to know. Each file is a bucket after its proof.
    pub fn dimensions(&self) -> &Dimensions {
        &self.dimensions
    }

    /// Whether `file` is exactly what a query reads for `bucket`: its path, its size, its content,
    /// and zeros up to the length of the longest.
    ///
    /// Every byte counts, so any error fails for every bucket alike. The work is the same for each.
    pub fn proves(&self, bucket: usize, file: &[u8]) -> bool {
        let Some(Parts { path, size, padded }) = self.split(file) else { return false };
        let mut hasher = PaddedHasher::new(size.into());
        hasher.update(padded);
        let (hash, is_padded) = hasher.finish();
        let root = tree::climb(tree::leaf(size, hash), bucket, path);
        is_padded & (root == self.root)
    }

    /// The content of the bucket in a `file` that has passed [`proves`](Self::proves).
    pub fn content<'a>(&self, file: &'a [u8]) -> &'a [u8] {
        let parts = self.split(file);
        parts.and_then(|parts| parts.padded.get(..parts.size as usize)).unwrap_or_default()
    }

    fn split<'a>(&self, file: &'a [u8]) -> Option<Parts<'a>> {
        let (proof, padded) = file.split_at_checked(self.layout.proof_bytes())?;
        let (path, size) = proof.as_chunks();
        let size = u32::from_le_bytes(size.try_into().ok()?);
        (padded.len() == self.counts.longest as usize).then_some(Parts { path, size, padded })
    }
}

/// The file that a query reads for a bucket.
struct Parts<'a> {
    path: &'a [tree::Node],
    size: u32,
    /// The content, and then zeros.
    padded: &'a [u8],
}

fn check_counts(layout: &Layout, counts: Counts, spelling: Spelling) -> Result<(), FormatError> {
    let longest = u64::from(counts.longest);
    let remedy = "use more buckets, or fewer and shorter values";
    at_most(longest, MAX_BUCKET_BYTES as u64, "the size of a bucket in bytes", remedy)?;
    let keys_with_case = if layout.keying.ignores_case() { 0 } else { counts.keys };
    let fit = (longest..=longest * layout.buckets() as u64).contains(&counts.bytes)
        && counts.keys <= counts.bytes / Fingerprint::BYTES as u64
        && spelling.lower.max(spelling.upper) <= keys_with_case
        && spelling.spaced <= counts.keys
        && (layout.keying.is_plain() || spelling == Spelling::default());
    if fit { Ok(()) } else { Err(FormatError::Invalid("the header's counts cannot all be true")) }
}
