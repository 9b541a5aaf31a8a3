//! Chunks as they travel: several to a request, each after its hash and its size.

use super::CHUNK_BYTES;
use crate::{Digest, FormatError, codec::Reader};

/// Appends one chunk to a batch: its hash, its size in 32 bits, and its content.
pub fn put_chunk(batch: &mut Vec<u8>, hash: Digest, content: &[u8]) {
    batch.extend(hash.as_bytes());
    batch.extend((content.len() as u32).to_le_bytes());
    batch.extend(content);
}

/// Reads a batch of chunks, and checks each against its hash.
pub fn parse_chunks(batch: &[u8]) -> Result<Vec<(Digest, &[u8])>, FormatError> {
    let mut input = Reader::new(batch, "batch of chunks");
    let mut chunks = Vec::new();
    while input.remaining() > 0 {
        let hash = input.digest()?;
        let size = input.u32()? as usize;
        if !(1..=CHUNK_BYTES).contains(&size) {
            return Err(FormatError::Invalid("a chunk holds 1 byte to 256 KiB; cut it to fit"));
        }
        let content = input.bytes(size)?;
        if Digest::of(content) != hash {
            return Err(FormatError::Invalid(
                "a chunk does not match its hash; if a file changed meanwhile, publish again",
            ));
        }
        chunks.push((hash, content));
    }
    Ok(chunks)
}
