//! What scans, queries and costs need to know of a version, apart from what names its files.

mod sizes;

use crate::{Digest, Field, Kind, Window, upload::CHUNK_BYTES};
use sizes::Sizes;

/// A version's kind, the number of its files, and their sizes. All of it is public.
#[derive(Debug, Clone)]
pub struct Dimensions {
    kind: Kind,
    files: usize,
    sizes: Sizes,
}

impl Dimensions {
    /// The dimensions of files with these sizes in bytes.
    pub(crate) fn new(kind: Kind, sizes: Vec<u64>) -> Self {
        Self { kind, files: sizes.len(), sizes: Sizes::new(sizes) }
    }

    /// What the files hold.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The number of files, and so of the coefficients in a vector.
    pub fn file_count(&self) -> usize {
        self.files
    }

    /// The size of all files together.
    pub fn total_bytes(&self) -> u64 {
        self.sizes.up_to(u64::MAX)
    }

    /// The size of the longest file.
    pub fn longest(&self) -> u64 {
        self.sizes.longest()
    }

    /// The length in symbols that every file counts as having.
    pub fn padded_length(&self) -> u64 {
        self.longest() / self.symbol_bytes()
    }

    /// The most bytes that a span of `symbols` holds, over all files.
    pub fn scan_bytes(&self, symbols: u64) -> u64 {
        self.sizes.up_to(symbols.saturating_mul(self.symbol_bytes()))
    }

    /// The length in symbols of the windows that a reader walks.
    pub fn window_length(&self) -> u64 {
        Window::fitting(self.kind.field(), |bytes| self.sizes.up_to(bytes))
    }

    /// The bytes of each file that a replica loads and caches together: whole windows, and whole
    /// chunks.
    pub fn stripe_bytes(&self) -> u64 {
        let window_bytes = self.window_length() * self.symbol_bytes();
        window_bytes.max(CHUNK_BYTES as u64)
    }

    /// The routing key of a query over `window` of `version`. It is made of public values alone.
    pub fn route(&self, version: Digest, window: Window) -> String {
        let stripe_length = self.stripe_bytes() / self.symbol_bytes();
        format!("{}-{}", version.short(), window.offset / stripe_length)
    }

    fn symbol_bytes(&self) -> u64 {
        self.kind.field().stored_bytes() as u64
    }
}

impl Window {
    /// The length of a reader's windows, in symbols: the largest power of two from 4 KiB to 4 MiB
    /// whose scan stays within 256 MiB. `scanned` gives the bytes in a first window of some size.
    pub fn fitting(field: Field, scanned: impl Fn(u64) -> u64) -> u64 {
        let mut sizes = (13..=22).rev().map(|power| 1 << power);
        let bytes = sizes.find(|&size| scanned(size) <= 256 << 20).unwrap_or(4096);
        bytes / field.stored_bytes() as u64
    }

    /// The aligned windows of `length` symbols that cover `padded` symbols.
    pub fn walk(padded: u64, length: u64) -> impl Iterator<Item = Self> + Clone {
        (0..padded.div_ceil(length)).map(move |number| {
            let offset = number * length;
            Self::new(offset, length.min(padded - offset))
        })
    }
}
