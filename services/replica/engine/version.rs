//! How a version is cut into slabs: by span of the files into stripes, then by runs of files.

use std::{ops::Range, sync::OnceLock};

use blindsum_core::{Digest, Manifest, upload::Inventory};

/// The most files in a slab, which bounds the statement that loads it.
const SLAB_FILES: usize = 1 << 15;

pub struct Version {
    pub inventory: Inventory,
    pub stripe_bytes: u64,
    slab_bytes: usize,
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
    pub fn new(inventory: Inventory, slab_bytes: usize) -> Self {
        let stripe_bytes = inventory.manifest().stripe_bytes();
        let count = inventory.manifest().longest().div_ceil(stripe_bytes);
        Self {
            inventory,
            stripe_bytes,
            slab_bytes,
            stripes: (0..count).map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn manifest(&self) -> &Manifest {
        self.inventory.manifest()
    }

    /// The parts of a stripe, if they have been worked out.
    pub fn known_parts(&self, stripe: usize) -> Option<&[Part]> {
        self.stripes[stripe].get().map(Vec::as_slice)
    }

    /// The parts of a stripe. The first call walks every file.
    pub fn parts(&self, stripe: usize) -> &[Part] {
        let start = stripe as u64 * self.stripe_bytes;
        self.stripes[stripe].get_or_init(|| self.cut(start..start + self.stripe_bytes))
    }

    /// Walks the files in order, and ends a part once it is large enough or has its most files.
    /// Files with nothing in these bytes start no part. A part's key is the hash of a listing of
    /// its chunks, each with its file's place in the part, so it is the same wherever the part lies.
    fn cut(&self, bytes: Range<u64>) -> Vec<Part> {
        let count = self.manifest().file_count();
        let mut parts = Vec::new();
        // These three describe the part that is being filled.
        let mut first = 0;
        let mut size = 0;
        let mut listing = Vec::new();
        for file in 0..count {
            for chunk in self.inventory.chunks(file, bytes.clone()) {
                size += chunk.size;
                listing.extend(((file - first) as u32).to_le_bytes());
                listing.extend(chunk.hash.as_bytes());
            }
            let next = file + 1;
            if size == 0 {
                first = next;
            } else if size >= self.slab_bytes || next - first == SLAB_FILES || next == count {
                parts.push(Part {
                    files: first..next,
                    bytes: bytes.clone(),
                    key: Digest::of(&listing),
                });
                first = next;
                size = 0;
                listing.clear();
            }
        }
        parts
    }
}
