//! Holds one file while it arrives, and gives its chunks back when the commit asks for them.

use std::{
    io::{Read, Seek, SeekFrom, Write},
    sync::Mutex,
};

use blindsum_core::{
    Digest, Kind,
    upload::{CHUNK_BYTES, Chunk, FileHasher},
};
use bytes::Bytes;
use tempfile::SpooledTempFile;

use super::error::Result;
use crate::replica::{store, task::blocking};

/// A file past this size waits in the temporary folder.
const MEMORY_BYTES: usize = 1 << 20;

/// A file on its way in.
pub struct Spool {
    name: String,
    kind: Kind,
    file: SpooledTempFile,
    hasher: FileHasher,
    written: u64,
    /// What has come since the last whole chunk.
    pending: Vec<u8>,
}

/// A file that has arrived.
pub struct Content {
    file: Mutex<SpooledTempFile>,
    pub(super) size: u64,
    pub(super) hash: Digest,
    /// Its part of a version's index.
    pub(super) index: Vec<u8>,
}

impl Spool {
    pub fn new(name: &str, kind: Kind) -> Self {
        Self {
            name: name.into(),
            kind,
            file: SpooledTempFile::new(MEMORY_BYTES),
            hasher: FileHasher::default(),
            written: 0,
            pending: Vec::new(),
        }
    }

    pub async fn append(mut self, part: Bytes) -> Result<Self> {
        self.pending.extend_from_slice(&part);
        let whole_chunks = self.pending.len() / CHUNK_BYTES;
        if whole_chunks == 0 {
            return Ok(self);
        }
        blocking(move || self.write(whole_chunks * CHUNK_BYTES)).await?
    }

    pub async fn finish(self) -> Result<Content> {
        let rest = self.pending.len();
        let Self { file, hasher, .. } = blocking(move || self.write(rest)).await??;
        let (size, hash, index) = hasher.finish();
        Ok(Content { file: file.into(), size, hash, index })
    }

    /// Checks, hashes and writes the first `count` of the pending bytes.
    fn write(mut self, count: usize) -> Result<Self> {
        let bytes = &self.pending[..count];
        self.kind.check_symbols(&self.name, self.written, bytes)?;
        for chunk in bytes.chunks(CHUNK_BYTES) {
            self.hasher.update(chunk);
        }
        self.file.write_all(bytes)?;
        self.pending.drain(..count);
        self.written += count as u64;
        Ok(self)
    }
}

impl Content {
    /// A file that is in memory already, and stays there.
    pub(super) fn in_memory(bytes: &[u8]) -> Result<Self> {
        let mut hasher = FileHasher::default();
        for chunk in bytes.chunks(CHUNK_BYTES) {
            hasher.update(chunk);
        }
        let (size, hash, index) = hasher.finish();
        let mut file = SpooledTempFile::new(bytes.len());
        file.write_all(bytes)?;
        Ok(Self { file: file.into(), size, hash, index })
    }

    /// Reads these chunks of the file back, and checks each against its hash. It blocks.
    pub(super) fn read(&self, chunks: &[Chunk]) -> Result<Vec<(Digest, Bytes)>> {
        let mut file = self.file.lock().unwrap();
        let mut read = Vec::with_capacity(chunks.len());
        for chunk in chunks {
            let mut data = vec![0; chunk.size];
            file.seek(SeekFrom::Start(chunk.offset))?;
            file.read_exact(&mut data)?;
            if Digest::of(&data) != chunk.hash {
                return Err(store::Error::Damaged.into());
            }
            read.push((chunk.hash, data.into()));
        }
        Ok(read)
    }
}
