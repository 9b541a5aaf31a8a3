//! Makes a version out of local data, and brings it to every replica at once.

use std::{
    num::NonZero,
    ops::Range,
    sync::{Arc, Mutex},
    thread,
};

use blindsum_core::{
    Digest, Kind, Manifest, name,
    upload::{CHUNK_BYTES, FileHasher, Inventory},
};
use futures_util::future::join_all;

use super::{
    Client, Files, Stage, blocking,
    upload::{Supply, Upload},
};
use crate::{Error, Failure, Result};

/// Local data that can be published. Its methods may block.
pub(super) trait Source: Send + Sync + 'static {
    fn kind(&self) -> Kind;
    fn file_count(&self) -> usize;
    fn name(&self, file: usize) -> &str;
    fn size(&self, file: usize) -> u64;
    /// Fills `out` from `offset` in `file`. Both ends lie on a chunk's edge or the file's end.
    fn read(&self, file: usize, offset: u64, out: &mut [u8]) -> Result<()>;
    /// The manifest, given the hash of each file.
    fn manifest(&self, hashes: &[Digest]) -> Result<Manifest>;
}

/// A version that is now current on every replica.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Published {
    /// Its id, for readers to pin.
    pub version: Digest,
    /// The number of files or series.
    pub files: usize,
    /// Their size together.
    pub bytes: u64,
    /// The bytes of the chunks that were sent, to all replicas together.
    pub sent_bytes: u64,
}

impl Client {
    /// Makes `files` the newest version of `dataset` on every replica.
    ///
    /// Each replica is sent only the chunks that it lacks, so calling this again resumes. If a
    /// replica already holds the version, it checks all of its data, and damage is repaired.
    pub async fn publish(&self, dataset: &str, files: Files) -> Result<Published> {
        self.publish_source(dataset, blocking(|| files.prepare()).await?).await
    }

    pub(super) async fn publish_source(
        &self,
        dataset: &str,
        source: impl Source,
    ) -> Result<Published> {
        name::check_dataset(dataset)?;
        let (client, source) = (self.clone(), Arc::new(source));
        let hashed = source.clone();
        let (inventory, infos) = tokio::join!(
            blocking(move || client.take_inventory(&*hashed)),
            join_all(self.links().iter().map(|link| link.info())),
        );
        let known = infos.iter().enumerate().filter_map(|(n, info)| Some((n, info.as_ref().ok()?)));
        self.check_distinct(known)?;

        let upload = Upload::new(self, dataset, inventory?, Supply::Local(source));
        let outcomes = self.links().iter().zip(infos).map(|(link, info)| {
            let upload = &upload;
            async move {
                match info {
                    Ok(info) => upload.to(link, &info.limits).await,
                    Err(failure) => Ok(Err(failure)),
                }
            }
        });
        let outcomes = join_all(outcomes).await.into_iter().collect::<Result<_>>()?;
        self.conclude(upload.published(), outcomes)
    }

    /// Succeeds only if every replica did. `outcomes` has one for each, in order.
    pub(super) fn conclude(
        &self,
        published: Published,
        outcomes: Vec<Result<(), Failure>>,
    ) -> Result<Published> {
        let reached = self.links().iter().zip(&outcomes).filter(|(_, outcome)| outcome.is_ok());
        let reached = reached.map(|(link, _)| link.url().into()).collect();
        let failures: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
        if failures.is_empty() {
            return Ok(published);
        }
        Err(Error::Incomplete { version: published.version, reached, failures })
    }

    /// Hashes every file, on all cores.
    fn take_inventory(&self, source: &dyn Source) -> Result<Inventory> {
        let count = source.file_count();
        let (total, done) = ((0..count).map(|file| source.size(file)).sum(), Mutex::new(0));
        let advance = |bytes: u64| {
            let mut done = done.lock().unwrap();
            *done += bytes;
            self.progress(Stage::Hashing, *done, total);
        };
        let share = count.div_ceil(thread::available_parallelism().map_or(1, NonZero::get)).max(1);
        let parts: Result<Vec<_>> = thread::scope(|scope| {
            let ranges = (0..count).step_by(share).map(|first| first..count.min(first + share));
            let workers: Vec<_> =
                ranges.map(|files| scope.spawn(|| hash_files(source, files, &advance))).collect();
            let results = workers.into_iter().map(|worker| worker.join());
            results.map(|result| result.unwrap_or_else(|p| std::panic::resume_unwind(p))).collect()
        });
        let (hashes, index): (Vec<_>, Vec<_>) = parts?.into_iter().unzip();
        Ok(Inventory::new(source.manifest(&hashes.concat())?.into(), index.concat())?)
    }
}

/// The hashes of `files`, and their part of the index.
fn hash_files(
    source: &dyn Source,
    files: Range<usize>,
    advance: &dyn Fn(u64),
) -> Result<(Vec<Digest>, Vec<u8>)> {
    let (mut hashes, mut index) = (Vec::with_capacity(files.len()), Vec::new());
    let (mut buffer, mut unreported) = (vec![0; CHUNK_BYTES], 0);
    for file in files {
        let (size, mut hasher) = (source.size(file), FileHasher::default());
        for offset in (0..size).step_by(CHUNK_BYTES) {
            let chunk = &mut buffer[..(size - offset).min(CHUNK_BYTES as u64) as usize];
            source.read(file, offset, chunk)?;
            source.kind().check_symbols(source.name(file), offset, chunk)?;
            hasher.update(chunk);
            unreported += chunk.len() as u64;
            if unreported >= 4 << 20 {
                advance(std::mem::take(&mut unreported));
            }
        }
        let (_, hash, listed) = hasher.finish();
        hashes.push(hash);
        index.extend(listed);
    }
    advance(unreported);
    Ok((hashes, index))
}
