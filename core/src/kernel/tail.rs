//! The end of a file that stops inside a block, padded with zeros to a whole one.
//!
//! A copy of variable length is slow. So the file's last block's worth of bytes is copied whole, to
//! just before some zeros, and the block is read from where the tail starts:
//!
//! ```text
//! | earlier bytes, tail | zeros          |
//!                  [ the block    ]
//! ```

use super::lane::{Lane, MAX_BLOCK};

pub struct Tail {
    bytes: [u8; 2 * MAX_BLOCK],
    start: usize,
}

impl Tail {
    /// A block of zeros.
    pub const EMPTY: Self = Self { bytes: [0; 2 * MAX_BLOCK], start: MAX_BLOCK };

    /// Takes what `file` has after its last whole block.
    #[inline(always)]
    pub fn fill<L: Lane>(&mut self, file: &[u8]) {
        self.start = MAX_BLOCK - file.len() % L::BLOCK;
        match file.len().checked_sub(L::BLOCK) {
            Some(from) => {
                self.bytes[MAX_BLOCK - L::BLOCK..MAX_BLOCK].copy_from_slice(&file[from..])
            }
            None => self.bytes[self.start..MAX_BLOCK].copy_from_slice(file),
        }
    }

    #[inline(always)]
    pub fn block(&self) -> &[u8] {
        &self.bytes[self.start..][..MAX_BLOCK]
    }
}
