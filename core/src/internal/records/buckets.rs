//! Every bucket of a version, as publishers and replicas know them. Readers never fetch this.

use std::sync::Arc;

use super::{
    Counts, Header, Layout, Spelling,
    tree::{self, Tree},
};
use crate::{
    Digest, FormatError,
    codec::Reader,
    upload::{CHUNK_BYTES, Contents, FileHasher},
};

/// One bucket, as the index lists it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bucket {
    /// The size of its content.
    pub size: u32,
    /// The number of its entries.
    pub keys: u32,
    /// The hash of its content.
    pub hash: Digest,
}

impl Bucket {
    /// Its size in the index.
    pub(crate) const LISTED_BYTES: usize = 40;

    fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let size = input.u32()?;
        let keys = input.u32()?;
        let hash = input.digest()?;
        Ok(Self { size, keys, hash })
    }

    fn put(&self, out: &mut Vec<u8>) {
        out.extend(self.size.to_le_bytes());
        out.extend(self.keys.to_le_bytes());
        out.extend(self.hash.as_bytes());
    }
}

/// A header, and a list of buckets that has been held against it.
pub struct Buckets {
    header: Arc<Header>,
    list: Vec<Bucket>,
    pub(super) tree: Tree,
}

impl Buckets {
    /// Reads the list at the start of an `index`. What it shares with `like` is not hashed again.
    pub(crate) fn parse(
        header: Arc<Header>,
        index: &[u8],
        like: Option<&Self>,
    ) -> Result<Self, FormatError> {
        let mut input = Reader::new(index, "list of buckets");
        let mut list = Vec::new();
        for _ in 0..header.layout().buckets() {
            list.push(Bucket::read(&mut input)?);
        }
        let tree = match like {
            Some(like) if like.list.len() == list.len() => like.tree_changed_to(&list),
            _ => tree_over(&list),
        };
        if tree.root != header.root() || count(&list) != header.counts() {
            return Err(FormatError::Invalid(
                "the buckets do not give the root and the counts in the header; publish again",
            ));
        }
        Ok(Self { header, list, tree })
    }

    fn tree_changed_to(&self, list: &[Bucket]) -> Tree {
        let mut leaves = Vec::new();
        for (place, (old, new)) in self.list.iter().zip(list).enumerate() {
            if old != new {
                leaves.push((place, tree::leaf(new.size, new.hash)));
            }
        }
        let mut tree = self.tree.clone();
        tree.replace(leaves);
        tree
    }

    /// The header.
    pub fn header(&self) -> &Arc<Header> {
        &self.header
    }

    /// The buckets, in order.
    pub fn list(&self) -> &[Bucket] {
        &self.list
    }

    /// Checks the `content` of a bucket against the list, and against all that a reader relies on.
    pub fn check(&self, bucket: usize, content: &[u8]) -> Result<(), FormatError> {
        let listed = self.list[bucket];
        let keys = self.header.layout().check_bucket(bucket, content)?;
        let found = Bucket { size: content.len() as u32, keys, hash: Digest::of(content) };
        if found != listed {
            return Err(FormatError::Invalid("a bucket does not match the index; publish again"));
        }
        Ok(())
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.list[..]) + 2 * self.list.len() * size_of::<tree::Node>()
    }
}

fn tree_over(list: &[Bucket]) -> Tree {
    Tree::new(list.iter().map(|bucket| tree::leaf(bucket.size, bucket.hash)).collect())
}

fn count(list: &[Bucket]) -> Counts {
    let mut counts = Counts::default();
    for bucket in list {
        counts.keys += u64::from(bucket.keys);
        counts.bytes += u64::from(bucket.size);
        counts.longest = counts.longest.max(bucket.size);
    }
    counts
}

/// Builds a version of records, one bucket at a time and in order.
#[derive(Debug)]
pub struct BucketsBuilder {
    layout: Layout,
    list: Vec<Bucket>,
    /// The hashes of the chunks of every bucket that has more than one.
    chunk_hashes: Vec<u8>,
}

impl BucketsBuilder {
    /// Starts with no buckets.
    pub fn new(layout: Layout) -> Self {
        Self { layout, list: Vec::new(), chunk_hashes: Vec::new() }
    }

    /// Adds the next bucket, whose `content` has this many `keys`.
    pub fn push(&mut self, content: &[u8], keys: u32) {
        let mut hasher = FileHasher::default();
        content.chunks(CHUNK_BYTES).for_each(|chunk| hasher.update(chunk));
        let (size, hash, chunk_hashes) = hasher.finish();
        let size = size.try_into().unwrap_or(u32::MAX);
        self.push_listed(Bucket { size, keys, hash }, &chunk_hashes);
    }

    /// Adds the next bucket as another version lists it, with its [`Contents::index_of`].
    pub fn push_listed(&mut self, bucket: Bucket, chunk_hashes: &[u8]) {
        self.list.push(bucket);
        self.chunk_hashes.extend(chunk_hashes);
    }

    /// Makes the header and the index.
    pub fn finish(self, spelling: Spelling) -> Result<Contents, FormatError> {
        self.layout.check()?;
        if self.list.len() != self.layout.buckets() {
            return Err(FormatError::Invalid("the number of buckets is not the layout's"));
        }
        let tree = tree_over(&self.list);
        let header = Header::new(&self.layout, count(&self.list), spelling, tree.root)?;
        let mut index = Vec::with_capacity(self.list.len() * Bucket::LISTED_BYTES);
        self.list.iter().for_each(|bucket| bucket.put(&mut index));
        index.extend(self.chunk_hashes);
        Contents::of_buckets(Buckets { header: header.into(), list: self.list, tree }, index)
    }
}
