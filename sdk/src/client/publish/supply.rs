//! Where the content of the chunks to upload comes from.

use std::sync::Arc;

use blindsum_core::upload::{self, CHUNK_BYTES, Chunk, FRAME_BYTES};

use super::{source::Readable, sources::Sources};
use crate::{Failure, Result, client::blocking};

pub enum Supply<'a> {
    Local(Arc<dyn Readable>),
    Replicas(&'a Sources<'a>),
}

impl Supply<'_> {
    /// A batch of `chunks`. The outer error is this machine's, and the inner one a replica's.
    pub async fn batch(&self, chunks: Vec<Chunk>) -> Result<Result<Vec<u8>, Failure>> {
        match self {
            Self::Local(source) => {
                let source = source.clone();
                blocking(move || read_chunks(&*source, &chunks)).await.map(Ok)
            }
            Self::Replicas(sources) => {
                let hashes: Vec<_> = chunks.iter().map(|chunk| chunk.hash).collect();
                Ok(sources.chunks(&hashes).await)
            }
        }
    }
}

fn read_chunks(source: &dyn Readable, chunks: &[Chunk]) -> Result<Vec<u8>> {
    let batch_bytes = chunks.iter().map(|chunk| chunk.size + FRAME_BYTES).sum();
    let mut batch = Vec::with_capacity(batch_bytes);
    let mut buffer = vec![0; CHUNK_BYTES];
    for chunk in chunks {
        let content = &mut buffer[..chunk.size];
        source.read(chunk.file, chunk.offset, content)?;
        upload::put_chunk(&mut batch, chunk.hash, content);
    }
    Ok(batch)
}
