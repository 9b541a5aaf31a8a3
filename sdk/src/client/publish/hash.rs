//! Hashes every file of a source, on all cores.

use std::{num::NonZero, ops::Range, panic::resume_unwind, sync::Mutex, thread};

use blindsum_core::{
    Digest,
    internal::{Contents, Description},
    upload::{CHUNK_BYTES, FileHasher},
};

use super::source::Source;
use crate::{Client, Result, Stage};

/// How many bytes a thread hashes between two reports of progress.
const REPORT_BYTES: u64 = 4 << 20;

/// The hashes of some consecutive files, and their part of the index.
#[derive(Default)]
struct Hashed {
    hashes: Vec<Digest>,
    index: Vec<u8>,
}

pub fn hash_all(client: &Client, source: &dyn Source) -> Result<Contents> {
    let count = source.file_count();
    let total = (0..count).map(|file| source.size(file)).sum();
    let done = Mutex::new(0);
    let advance = &|bytes: u64| {
        let mut done = done.lock().unwrap();
        *done += bytes;
        client.progress(Stage::Hashing, *done, total);
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let share = count.div_ceil(cores).max(1);

    let mut all = Hashed::default();
    thread::scope(|scope| -> Result<()> {
        let mut workers = Vec::new();
        for first in (0..count).step_by(share) {
            let files = first..count.min(first + share);
            workers.push(scope.spawn(move || hash_files(source, files, advance)));
        }
        for worker in workers {
            let part = worker.join().unwrap_or_else(|panic| resume_unwind(panic))?;
            all.hashes.extend(part.hashes);
            all.index.extend(part.index);
        }
        Ok(())
    })?;
    let manifest = source.manifest(&all.hashes)?;
    Ok(Contents::new(Description::Manifest(manifest.into()), all.index)?)
}

fn hash_files(source: &dyn Source, files: Range<usize>, advance: &dyn Fn(u64)) -> Result<Hashed> {
    let mut hashed = Hashed::default();
    let mut buffer = vec![0; CHUNK_BYTES];
    let mut unreported = 0;
    for file in files {
        let size = source.size(file);
        let mut hasher = FileHasher::default();
        for offset in (0..size).step_by(CHUNK_BYTES) {
            let length = (size - offset).min(CHUNK_BYTES as u64);
            let chunk = &mut buffer[..length as usize];
            source.read(file, offset, chunk)?;
            source.kind().check_symbols(source.name(file), offset, chunk)?;
            hasher.update(chunk);
            unreported += length;
            if unreported >= REPORT_BYTES {
                advance(std::mem::take(&mut unreported));
            }
        }
        let (_, hash, index) = hasher.finish();
        hashed.hashes.push(hash);
        hashed.index.extend(index);
    }
    advance(unreported);
    Ok(hashed)
}
