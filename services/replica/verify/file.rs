//! The check of one stored file, of any kind.

use blindsum_core::{
    FileCheck, FormatError,
    internal::{Contents, Listing, records::Buckets},
};

/// Takes a file's chunks in order, and holds them against all that its version says of it.
#[expect(clippy::large_enum_variant, reason = "there is one at a time")]
pub enum Check<'a> {
    Named(FileCheck<'a>),
    /// A bucket is checked whole. A header that allows one too large to hold does not parse.
    Bucket {
        buckets: &'a Buckets,
        place: usize,
        content: Vec<u8>,
    },
}

impl<'a> Check<'a> {
    pub fn new(contents: &'a Contents, file: usize) -> Self {
        match contents.listing() {
            Listing::Named(manifest) => {
                Self::Named(FileCheck::new(manifest.kind(), manifest.file(file)))
            }
            Listing::Buckets(buckets) => {
                let content = Vec::with_capacity(contents.size(file) as usize);
                Self::Bucket { buckets, place: file, content }
            }
        }
    }

    pub fn update(&mut self, chunk: &[u8]) -> Result<(), FormatError> {
        match self {
            Self::Named(check) => check.update(chunk)?,
            Self::Bucket { content, .. } => content.extend_from_slice(chunk),
        }
        Ok(())
    }

    pub fn finish(&self) -> Result<(), FormatError> {
        match self {
            Self::Named(check) => check.finish(),
            Self::Bucket { buckets, place, content } => buckets.check(*place, content),
        }
    }
}
