//! The hashes that a manifest and its index need of one file.

use super::CHUNK_BYTES;
use crate::Digest;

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
