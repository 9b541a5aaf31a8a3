//! Checks a result that is some content followed by zeros.

use std::hint::black_box;

use blake3::Hasher;

use crate::{Digest, internal::secret::any_bits};

/// Hashes some content and checks that its padding is zero. Both get the same work, since a replica
/// can time the reader's next move.
#[derive(Debug)]
pub struct PaddedHasher {
    size: u64,
    content: Hasher,
    decoy: Hasher,
    padding: u8,
}

impl PaddedHasher {
    /// Expects `size` bytes of content.
    pub fn new(size: u64) -> Self {
        Self { size, content: Hasher::new(), decoy: Hasher::new(), padding: 0 }
    }

    /// Takes the next part of the result.
    pub fn update(&mut self, part: &[u8]) {
        let left = self.size - self.content.count();
        let (content, padding) = part.split_at(left.min(part.len() as u64) as usize);
        self.content.update(content);
        self.padding |= any_bits(padding);
        black_box(self.decoy.update(padding));
        black_box(any_bits(content));
    }

    /// The hash of the content, and whether it was all there and followed by zeros alone.
    pub fn finish(self) -> (Digest, bool) {
        let hash = Digest::from_bytes(self.content.finalize().into());
        (hash, (self.padding == 0) & (self.content.count() == self.size))
    }
}
