//! How the sizes of a version's files are spread.

/// Answers "how many bytes lie below this offset?" without walking the files.
#[derive(Debug, Clone)]
pub(super) enum Sizes {
    /// One step for each distinct size, smallest first.
    Listed(Vec<Step>),
    /// Only the longest and the sum are known, so the answer is an upper bound.
    Summed { files: u64, longest: u64, bytes: u64 },
}

/// The number of files no larger than `size`, and their bytes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Step {
    size: u64,
    files: u64,
    bytes: u64,
}

impl Sizes {
    pub fn new(mut sizes: Vec<u64>) -> Self {
        sizes.sort_unstable();
        let mut steps = Vec::new();
        let mut step = Step::default();
        for equal in sizes.chunk_by(u64::eq) {
            let count = equal.len() as u64;
            step.size = equal[0];
            step.files += count;
            step.bytes += step.size * count;
            steps.push(step);
        }
        Self::Listed(steps)
    }

    pub fn longest(&self) -> u64 {
        match self {
            Self::Listed(steps) => steps.last().map_or(0, |step| step.size),
            Self::Summed { longest, .. } => *longest,
        }
    }

    /// The bytes of all files that lie before `offset`.
    pub fn up_to(&self, offset: u64) -> u64 {
        match self {
            Self::Listed(steps) => {
                let all = steps.last().copied().unwrap_or_default();
                let steps_below = steps.partition_point(|step| step.size <= offset);
                let ended = steps[..steps_below].last().copied().unwrap_or_default();
                ended.bytes + (all.files - ended.files) * offset
            }
            Self::Summed { files, bytes, .. } => files.saturating_mul(offset).min(*bytes),
        }
    }
}
