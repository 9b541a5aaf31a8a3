//! What scans, queries and costs need to know of a version, apart from what names its files.

mod shards;
mod sizes;

use crate::{
    Digest, Field, Kind, Window,
    internal::{
        Shard,
        records::{Counts, Layout},
    },
    query::split,
    upload::CHUNK_BYTES,
};
use sizes::Sizes;

/// The longest window, in bytes of each file.
pub const LONGEST_WINDOW: u64 = 4 << 20;

/// A version's kind, the number of its files, and their sizes. All of it is public.
#[derive(Debug, Clone)]
pub struct Dimensions {
    kind: Kind,
    files: usize,
    /// Of the files as queries read them, with their proofs.
    sizes: Sizes,
    proof_bytes: u64,
}

impl Dimensions {
    /// The dimensions of files with these sizes in bytes.
    pub fn new(kind: Kind, sizes: Vec<u64>) -> Self {
        Self { kind, files: sizes.len(), sizes: Sizes::new(sizes), proof_bytes: 0 }
    }

    /// The dimensions of records. Each file is a bucket after its proof.
    pub fn of_records(layout: &Layout, counts: Counts) -> Self {
        let files = layout.buckets();
        let proof_bytes = layout.proof_bytes() as u64;
        let sizes = Sizes::Summed {
            files: files as u64,
            longest: proof_bytes + u64::from(counts.longest),
            bytes: files as u64 * proof_bytes + counts.bytes,
        };
        Self { kind: Kind::Records, files, sizes, proof_bytes }
    }

    /// How many bytes a query reads at the start of each file, before those that are stored.
    pub fn proof_bytes(&self) -> u64 {
        self.proof_bytes
    }

    /// What the files hold.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The number of files, and so of the coefficients in a vector.
    pub fn file_count(&self) -> usize {
        self.files
    }

    /// The stored size of all files together: what downloading everything would cost.
    pub fn total_bytes(&self) -> u64 {
        self.sizes.up_to(u64::MAX) - self.files as u64 * self.proof_bytes
    }

    /// The size of the longest file, with its proof.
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

    /// The most bytes that one term reads: a layer of this many `symbols` of each of `files` files, and
    /// in a split row the stream that deals those files, anew for each stripe.
    pub fn term_work(&self, files: usize, symbols: u64, is_split: bool) -> u64 {
        let layer_bytes = symbols * self.symbol_bytes();
        let data = self.scan_bytes(symbols).min(layer_bytes.saturating_mul(files as u64));
        if !is_split {
            return data;
        }
        let stripes = layer_bytes.div_ceil(self.stripe_bytes());
        data.saturating_add(stripes.saturating_mul((files * split::WORD_BYTES) as u64))
    }

    /// The length in symbols of the windows that a reader walks.
    pub fn window_length(&self) -> u64 {
        if self.kind == Kind::Records {
            // Each window repeats the upload, which is most of what a lookup costs.
            return self.longest().next_power_of_two().min(LONGEST_WINDOW);
        }
        Window::fitting(self.kind.field(), |bytes| self.sizes.up_to(bytes))
    }

    /// The bytes of each file that a replica loads and caches together: whole windows, and whole
    /// chunks.
    pub fn stripe_bytes(&self) -> u64 {
        let window_bytes = self.window_length() * self.symbol_bytes();
        window_bytes.max(CHUNK_BYTES as u64)
    }

    /// The routing key of a query over `window` of `version`, and perhaps over one `shard`. It is
    /// made of public values alone.
    pub fn route(&self, version: Digest, window: Window, shard: Option<Shard>) -> String {
        let stripe_length = self.stripe_bytes() / self.symbol_bytes();
        let stripe = format!("{}-{}", version.short(), window.offset / stripe_length);
        match shard {
            Some(shard) => format!("{stripe}-{}", shard.first),
            None => stripe,
        }
    }

    fn symbol_bytes(&self) -> u64 {
        self.kind.field().stored_bytes() as u64
    }
}

impl Window {
    /// The length of a reader's windows, in symbols: the largest power of two from 4 KiB to 4 MiB
    /// whose scan stays within 256 MiB. `scanned` gives the bytes in a first window of some size.
    pub fn fitting(field: Field, scanned: impl Fn(u64) -> u64) -> u64 {
        let mut sizes = (13..=LONGEST_WINDOW.ilog2()).rev().map(|power| 1 << power);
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
