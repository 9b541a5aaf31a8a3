//! How the sizes of a version's files are spread.

/// Answers "how many bytes lie below this offset?" without walking the files.
#[derive(Debug, Clone)]
pub(super) struct Sizes {
    files: u64,
    /// One step for each distinct size, smallest first.
    steps: Vec<Step>,
}

/// The number of files no larger than `size`, and their bytes.
#[derive(Debug, Clone, Copy, Default)]
struct Step {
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
        Self { files: sizes.len() as u64, steps }
    }

    pub fn longest(&self) -> u64 {
        self.steps.last().map_or(0, |step| step.size)
    }

    /// The bytes of all files that lie before `offset`.
    pub fn up_to(&self, offset: u64) -> u64 {
        let steps_below = self.steps.partition_point(|step| step.size <= offset);
        let ended = self.steps[..steps_below].last().copied().unwrap_or_default();
        let still_going = self.files - ended.files;
        ended.bytes + still_going * offset
    }
}
