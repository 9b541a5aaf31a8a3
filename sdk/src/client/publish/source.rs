//! What a kind of local data must offer in order to be published.

use blindsum_core::{Digest, Kind, Manifest};

use crate::Result;

/// Local data that can be published. Its methods may block.
pub trait Source: Send + Sync + 'static {
    fn kind(&self) -> Kind;
    fn file_count(&self) -> usize;
    fn name(&self, file: usize) -> &str;
    fn size(&self, file: usize) -> u64;
    /// Fills `out` from `offset` in `file`. Both ends lie on a chunk's edge or the file's end.
    fn read(&self, file: usize, offset: u64, out: &mut [u8]) -> Result<()>;
    /// The manifest, given the hash of each file.
    fn manifest(&self, hashes: &[Digest]) -> Result<Manifest>;
}
