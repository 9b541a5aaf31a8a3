//! How the sizes of a version's files are spread, and the window length that follows from it.

use crate::{Field, Window};

/// Answers "how many bytes lie below this offset?" without walking the files.
#[derive(Clone)]
pub(super) struct Sizes {
    files: u64,
    /// One step for each distinct size, smallest first.
    steps: Vec<Step>,
}

/// The number of files no larger than `size`, and their bytes.
#[derive(Clone, Copy, Default)]
struct Step {
    size: u64,
    files: u64,
    bytes: u64,
}

impl Sizes {
    pub fn new(mut sizes: Vec<u64>) -> Self {
        sizes.sort_unstable();
        let steps = sizes.chunk_by(u64::eq).scan(Step::default(), |step, run| {
            let (size, count) = (run[0], run.len() as u64);
            *step = Step { size, files: step.files + count, bytes: step.bytes + size * count };
            Some(*step)
        });
        Self { files: sizes.len() as u64, steps: steps.collect() }
    }

    pub fn longest(&self) -> u64 {
        self.steps.last().map_or(0, |step| step.size)
    }

    /// The bytes of all files that lie before `offset`.
    pub fn up_to(&self, offset: u64) -> u64 {
        let ended = &self.steps[..self.steps.partition_point(|step| step.size <= offset)];
        let ended = ended.last().copied().unwrap_or_default();
        ended.bytes + (self.files - ended.files) * offset
    }
}

impl Window {
    /// The length of a reader's windows, in symbols: the largest power of two from 4 KiB to 4 MiB
    /// whose scan stays within 256 MiB. `scanned` gives the bytes in a first window of some size.
    pub fn fitting(field: Field, scanned: impl Fn(u64) -> u64) -> u64 {
        let mut sizes = (13..=22).rev().map(|power| 1 << power);
        sizes.find(|&size| scanned(size) <= 256 << 20).unwrap_or(4096) / field.stored_bytes() as u64
    }

    /// The aligned windows of `length` symbols that cover `padded` symbols.
    pub fn walk(padded: u64, length: u64) -> impl Iterator<Item = Self> + Clone {
        (0..padded.div_ceil(length))
            .map(move |i| Self::new(i * length, length.min(padded - i * length)))
    }
}
