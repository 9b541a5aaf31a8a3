//! The upload of one version to one replica: offer its outline, send what is missing, repeat.

use std::{
    ops::Range,
    sync::{Arc, Mutex},
};

use blindsum_core::{
    Digest,
    protocol::Limits,
    upload::{self, CHUNK_BYTES, Chunk, FRAME_BYTES, Inventory, Outline, Progress},
};
use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::{Client, Link, Published, Stage, blocking, publish::Source, sync::fetch_chunks};
use crate::{Failure, Result};

/// Pages, chunks and the commit take three. The rest allow for a prune or a restart in between.
const ROUNDS: usize = 8;
const BATCH_BYTES: u64 = 16 << 20;
/// One batch is read and sent while the replica writes another.
const IN_FLIGHT: usize = 2;

/// The outer error is this machine's, and stops everything. The inner one is one replica's.
pub(super) type Outcome = Result<Result<(), Failure>>;

/// Where the content of chunks comes from.
pub(super) enum Supply<'a> {
    Local(Arc<dyn Source>),
    Replicas(Vec<&'a Link>),
}

pub(super) struct Upload<'a> {
    client: &'a Client,
    dataset: &'a str,
    inventory: Inventory,
    outline: Outline,
    supply: Supply<'a>,
    /// The bytes sent, and those known to be needed, for all replicas together.
    tally: Mutex<(u64, u64)>,
}

impl<'a> Upload<'a> {
    pub fn new(
        client: &'a Client,
        dataset: &'a str,
        inventory: Inventory,
        supply: Supply<'a>,
    ) -> Self {
        let outline = inventory.outline().0;
        Self { client, dataset, inventory, outline, supply, tally: Mutex::default() }
    }

    pub fn published(&self) -> Published {
        let manifest = self.inventory.manifest();
        Published {
            version: manifest.version(),
            files: manifest.file_count(),
            bytes: manifest.total_bytes(),
            sent_bytes: self.tally.lock().unwrap().0,
        }
    }

    /// Makes the version current on one replica.
    pub async fn to(&self, link: &Link, limits: &Limits) -> Outcome {
        let path = format!("/datasets/{}/uploads", self.dataset);
        // Batches in flight stay a small part of a dataset, which may itself be in memory.
        let share = (self.inventory.manifest().total_bytes() / 16).clamp(1 << 20, BATCH_BYTES);
        let batch_bytes = limits.body_bytes.min(share) as usize;
        for _ in 0..ROUNDS {
            let sent = match link.post_json(&path, &self.outline).patient().json().await {
                Err(failure) => Err(failure),
                Ok(Progress::Committed) => return Ok(Ok(())),
                Ok(Progress::NeedsPages { upload, missing }) if is_ascending(&missing) => {
                    self.send_pages(link, upload, &missing, batch_bytes).await
                }
                Ok(Progress::NeedsChunks { upload, missing }) if is_ascending(&missing) => {
                    self.send_chunks(link, upload, missing, batch_bytes).await?
                }
                Ok(_) => Err(link.failure("asked for chunks in a way that makes no sense")),
            };
            match sent {
                Err(failure) if failure.code.as_deref() != Some("unknown-upload") => {
                    return Ok(Err(failure));
                }
                _ => {}
            }
        }
        Ok(Err(link.failure("keeps losing chunks; its operator should run `blindsum check`")))
    }

    async fn send_pages(
        &self,
        link: &Link,
        upload: Digest,
        missing: &[Range<u64>],
        batch_bytes: usize,
    ) -> Result<(), Failure> {
        let all = self.outline.pages().zip(self.inventory.outline().1).zip(0..);
        let is_missing = |at: u64| {
            missing
                .get(missing.partition_point(|run| run.end <= at))
                .is_some_and(|run| run.start <= at)
        };
        let pages: Vec<_> = all.filter(|&(_, at)| is_missing(at)).map(|(page, _)| page).collect();
        for pages in pages.chunks((batch_bytes / (CHUNK_BYTES + FRAME_BYTES)).max(1)) {
            let mut batch = Vec::new();
            pages.iter().for_each(|&(hash, page)| upload::put_chunk(&mut batch, hash, page));
            self.count(0, batch.len());
            self.send(link, upload, batch).await?;
        }
        Ok(())
    }

    async fn send_chunks(
        &self,
        link: &Link,
        upload: Digest,
        missing: Vec<Range<u64>>,
        batch_bytes: usize,
    ) -> Outcome {
        let (batches, bytes) = self.batches(missing, batch_bytes);
        self.count(0, bytes);
        let sends = stream::iter(batches).map(|runs| async move {
            let chunks = runs.into_iter().flat_map(|run| self.inventory.chunks_at(run)).collect();
            Ok(match self.read(chunks).await? {
                Ok(batch) => self.send(link, upload, batch).await,
                Err(source) => {
                    Err(link.failure(format!("no replica can supply its chunks ({source})")))
                }
            })
        });
        let mut sends = sends.buffered(IN_FLIGHT);
        while let Some(outcome) = sends.next().await {
            if !matches!(outcome, Ok(Ok(()))) {
                return outcome;
            }
        }
        Ok(Ok(()))
    }

    /// Cuts runs of positions into batches that fit a request. Also gives their size together.
    fn batches(&self, runs: Vec<Range<u64>>, batch_bytes: usize) -> (Vec<Vec<Range<u64>>>, usize) {
        let (mut batches, mut room, mut total) = (Vec::new(), 0, 0);
        for chunk in runs.into_iter().flat_map(|run| self.inventory.chunks_at(run)) {
            let bytes = chunk.size + FRAME_BYTES;
            if bytes > room {
                batches.push(Vec::new());
                room = batch_bytes.max(bytes);
            }
            (room, total) = (room - bytes, total + bytes);
            upload::extend_runs(batches.last_mut().expect("just pushed"), chunk.position);
        }
        (batches, total)
    }

    async fn read(&self, chunks: Vec<Chunk>) -> Result<Result<Vec<u8>, Failure>> {
        let source = match &self.supply {
            Supply::Local(source) => source.clone(),
            Supply::Replicas(links) => {
                let hashes: Vec<_> = chunks.iter().map(|chunk| chunk.hash).collect();
                return Ok(fetch_chunks(links, &hashes).await);
            }
        };
        blocking(move || {
            let mut batch = Vec::with_capacity(chunks.iter().map(|c| c.size + FRAME_BYTES).sum());
            let mut buffer = vec![0; CHUNK_BYTES];
            for Chunk { file, offset, size, hash, .. } in chunks {
                source.read(file, offset, &mut buffer[..size])?;
                upload::put_chunk(&mut batch, hash, &buffer[..size]);
            }
            Ok(Ok(batch))
        })
        .await
    }

    async fn send(&self, link: &Link, upload: Digest, batch: Vec<u8>) -> Result<(), Failure> {
        let bytes = batch.len();
        link.post(&format!("/uploads/{upload}/chunks"), Bytes::from(batch))
            .patient()
            .bytes(0)
            .await?;
        self.count(bytes, 0);
        Ok(())
    }

    fn count(&self, sent: usize, needed: usize) {
        let mut tally = self.tally.lock().unwrap();
        *tally = (tally.0 + sent as u64, tally.1 + needed as u64);
        self.client.progress(Stage::Uploading, tally.0, tally.1);
    }
}

/// Keeps a hostile replica from asking for the same chunks without end.
fn is_ascending(runs: &[Range<u64>]) -> bool {
    runs.iter().flat_map(|run| [run.start, run.end]).is_sorted()
}
