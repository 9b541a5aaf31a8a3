//! Where the content of the chunks to upload comes from.

use std::{collections::HashMap, sync::Arc};

use blindsum_core::upload::{self, CHUNK_BYTES, Chunk, FRAME_BYTES};

use super::{source::Readable, sources::Sources};
use crate::{Failure, Result, client::blocking};

pub enum Supply<'a> {
    Local(Arc<dyn Readable>),
    Replicas(&'a Sources<'a>),
    /// Some buckets are in memory, by their numbers, and the others are on replicas.
    Patched(&'a HashMap<usize, Vec<u8>>, &'a Sources<'a>),
}

impl Supply<'_> {
    /// A batch of `chunks`. The outer error is this machine's, and the inner one a replica's.
    pub async fn batch(&self, chunks: Vec<Chunk>) -> Result<Result<Vec<u8>, Failure>> {
        match self {
            Self::Local(source) => {
                let source = source.clone();
                blocking(move || read_chunks(&*source, &chunks)).await.map(Ok)
            }
            Self::Replicas(sources) => Ok(fetch(sources, &chunks).await),
            Self::Patched(written, sources) => Ok(mix(written, sources, chunks).await),
        }
    }
}

async fn fetch(sources: &Sources<'_>, chunks: &[Chunk]) -> Result<Vec<u8>, Failure> {
    let hashes: Vec<_> = chunks.iter().map(|chunk| chunk.hash).collect();
    sources.chunks(&hashes).await
}

async fn mix(
    written: &HashMap<usize, Vec<u8>>,
    sources: &Sources<'_>,
    chunks: Vec<Chunk>,
) -> Result<Vec<u8>, Failure> {
    let (here, elsewhere): (Vec<_>, Vec<_>) =
        chunks.into_iter().partition(|chunk| written.contains_key(&chunk.file));
    let mut batch = fetch(sources, &elsewhere).await?;
    for chunk in here {
        let content = &written[&chunk.file][chunk.offset as usize..][..chunk.size];
        upload::put_chunk(&mut batch, chunk.hash, content);
    }
    Ok(batch)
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
