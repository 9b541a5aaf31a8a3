//! What local data must offer in order to be published. The methods may block.

use blindsum_core::{Digest, Kind, Manifest};

use crate::Result;

/// Files, series or buckets whose bytes are at hand.
pub trait Readable: Send + Sync + 'static {
    /// Fills `out` from `offset` in `file`. Both ends lie on a chunk's edge or the file's end.
    fn read(&self, file: usize, offset: u64, out: &mut [u8]) -> Result<()>;
}

/// Named files or series, which are yet to be hashed.
pub trait Source: Readable {
    fn kind(&self) -> Kind;
    fn file_count(&self) -> usize;
    fn name(&self, file: usize) -> &str;
    fn size(&self, file: usize) -> u64;
    /// The manifest, given the hash of each file.
    fn manifest(&self, hashes: &[Digest]) -> Result<Manifest>;
}
