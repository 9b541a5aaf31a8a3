//! Where the content of the chunks to upload comes from.

use std::sync::Arc;

use blindsum_core::{
    Digest,
    upload::{self, CHUNK_BYTES, Chunk, FETCH_BYTES, FRAME_BYTES},
};

use super::source::Readable;
use crate::{
    Failure, Result,
    client::{Link, blocking},
};

pub enum Supply<'a> {
    Local(Arc<dyn Readable>),
    Replicas(Vec<&'a Link>),
}

impl Supply<'_> {
    /// A batch of `chunks`. The outer error is this machine's, and the inner one a replica's.
    pub async fn batch(&self, chunks: Vec<Chunk>) -> Result<Result<Vec<u8>, Failure>> {
        match self {
            Self::Local(source) => {
                let source = source.clone();
                blocking(move || read_chunks(&*source, &chunks)).await.map(Ok)
            }
            Self::Replicas(links) => {
                let hashes: Vec<_> = chunks.iter().map(|chunk| chunk.hash).collect();
                Ok(fetch_chunks(links, &hashes).await)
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

/// A batch with exactly these chunks, each checked against its hash, from the first of `sources`
/// that has them sound.
pub async fn fetch_chunks(sources: &[&Link], hashes: &[Digest]) -> Result<Vec<u8>, Failure> {
    let mut last_failure = None;
    for source in sources {
        match fetch_from(source, hashes.to_vec()).await {
            Ok(batch) => return Ok(batch),
            Err(failure) => last_failure = Some(failure),
        }
    }
    Err(last_failure.expect("a version to sync has a holder"))
}

async fn fetch_from(source: &Link, wanted: Vec<Digest>) -> Result<Vec<u8>, Failure> {
    let batch = source.post_json("/chunks", &wanted).bytes(FETCH_BYTES).await?;
    let checked = blocking(move || holds_exactly(&batch, &wanted).then_some(batch)).await;
    checked.ok_or_else(|| source.failure("sent chunks that do not match their hashes"))
}

fn holds_exactly(batch: &[u8], wanted: &[Digest]) -> bool {
    let Ok(chunks) = upload::parse_chunks(batch) else { return false };
    chunks.iter().map(|(hash, _)| hash).eq(wanted)
}
