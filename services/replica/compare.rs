//! What one version has and another lacks, so that work can follow the change.

use std::collections::HashSet;

use blindsum_core::{
    Digest, Manifest,
    internal::{Contents, Listing, records::Buckets},
    upload::Chunk,
};

/// A set of chunks that keeps 64 bits of each hash. Where two share those, it has both or neither.
#[derive(Default)]
pub struct ChunkSet(HashSet<u64>);

impl ChunkSet {
    pub fn contains(&self, hash: Digest) -> bool {
        self.0.contains(&start_of(hash))
    }

    /// Says whether the chunk is new to the set.
    pub fn insert(&mut self, hash: Digest) -> bool {
        self.0.insert(start_of(hash))
    }

    pub fn extend(&mut self, hashes: impl Iterator<Item = Digest>) {
        self.0.extend(hashes.map(start_of));
    }
}

fn start_of(hash: Digest) -> u64 {
    u64::from_le_bytes(*hash.as_bytes().first_chunk().expect("a digest has 32 bytes"))
}

/// The chunks of the changed files of `new`. `old` has all of its other chunks.
pub fn changed_chunks<'a>(
    new: &'a Contents,
    old: Option<&Contents>,
) -> impl Iterator<Item = Chunk> + use<'a> {
    changed_files(new, old).into_iter().flat_map(|file| new.chunks(file, 0..u64::MAX))
}

/// The files of `new` for which the check of `old` does not vouch.
pub fn changed_files(new: &Contents, old: Option<&Contents>) -> Vec<usize> {
    let all = 0..new.dimensions().file_count();
    let Some(old) = old else { return all.collect() };
    // The listing of a file has its hash, which is that of its chunk if it has only one.
    let has_same_chunks = |file, old_file| new.index_of(file) == old.index_of(old_file);
    match (new.listing(), old.listing()) {
        (Listing::Named(new), Listing::Named(old)) if new.kind() == old.kind() => {
            changed_by_name(new, old, has_same_chunks)
        }
        (Listing::Buckets(new), Listing::Buckets(old)) if have_same_rules(new, old) => {
            // A bucket is valid in one place only, so no other bucket can vouch for it.
            let is_unchanged = |at| new.list()[at] == old.list()[at] && has_same_chunks(at, at);
            all.filter(|&bucket| !is_unchanged(bucket)).collect()
        }
        _ => all.collect(),
    }
}

/// Whether the same content is valid in the same bucket of both.
fn have_same_rules(new: &Buckets, old: &Buckets) -> bool {
    let new = new.header().layout();
    let old = old.header().layout();
    new.depth == old.depth && new.values == old.values
}

fn changed_by_name(
    new: &Manifest,
    old: &Manifest,
    has_same_chunks: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let mut changed = Vec::new();
    // Files mostly come in the same order as before, so each is first sought after the last match.
    let mut likely = 0;
    for (index, file) in new.files().enumerate() {
        let Some(old_index) = old.locate(file.name, likely) else {
            changed.push(index);
            continue;
        };
        likely = old_index + 1;
        let is_unchanged = old.file(old_index) == file && has_same_chunks(index, old_index);
        if !is_unchanged {
            changed.push(index);
        }
    }
    changed
}
