//! The contents of a version that has a manifest, for programs that upload in their own way.

use std::{ops::Range, sync::Arc};

use super::{
    Outline,
    contents::{Chunk, Contents, MAX_CHUNKS},
};
use crate::{FormatError, Manifest, internal::Description};

/// A manifest with its index: every chunk of every file.
#[derive(Debug)]
pub struct Inventory {
    manifest: Arc<Manifest>,
    contents: Contents,
}

impl Inventory {
    /// The most chunks in a version, which makes 2 TiB of large files.
    pub const MAX_CHUNKS: u64 = MAX_CHUNKS;

    /// Joins `manifest` with the bytes of its `index`.
    pub fn new(manifest: Arc<Manifest>, index: Vec<u8>) -> Result<Self, FormatError> {
        let contents = Contents::new(Description::Manifest(manifest.clone()), index)?;
        Ok(Self { manifest, contents })
    }

    /// The manifest.
    pub fn manifest(&self) -> &Arc<Manifest> {
        &self.manifest
    }

    /// The number of chunks in all files.
    pub fn chunk_count(&self) -> u64 {
        self.contents.chunk_count()
    }

    /// Roughly the memory that this takes.
    pub fn memory(&self) -> usize {
        self.contents.memory()
    }

    /// The chunks of `file` that hold any of `bytes`.
    pub fn chunks(&self, file: usize, bytes: Range<u64>) -> impl Iterator<Item = Chunk> {
        self.contents.chunks(file, bytes)
    }

    /// The part of the index that lists the chunks of `file`.
    pub fn index_of(&self, file: usize) -> &[u8] {
        self.contents.index_of(file)
    }

    /// The chunks at these positions.
    pub fn chunks_at(&self, positions: Range<u64>) -> impl Iterator<Item = Chunk> {
        self.contents.chunks_at(positions)
    }

    /// The outline, and the content of each of its pages.
    pub fn outline(&self) -> (Outline, Vec<&[u8]>) {
        self.contents.outline()
    }
}
