//! Split rows, which deal the files into groups and ask for the sum of each group.
//!
//! Row r has a stream of its own: BLAKE3's extended output, keyed with the seed, for r as 4 bytes.
//! File j of the dataset takes the j-th word w of 64 bits, and goes to group floor(w * G / 2^64). The
//! chance of each group is thus within 2^-64 of 1/G.

use crate::{Field, FormatError};

/// The bytes of the stream that one file takes.
pub(crate) const WORD_BYTES: usize = 8;

/// How many words are drawn at a time.
const WORDS_AT_ONCE: usize = 512;

/// How each row of a query deals the files into groups. It is public, and the same for all replicas.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Split {
    /// What the deals follow from.
    pub seed: [u8; 32],
    /// The number of groups in each row.
    pub groups: u32,
}

impl Split {
    /// Deals the files into this many `groups`.
    pub const fn new(seed: [u8; 32], groups: u32) -> Self {
        Self { seed, groups }
    }

    /// The group into which `row` deals `file`, which counts from the start of the dataset.
    pub fn group(&self, row: usize, file: usize) -> u32 {
        let mut word = [0; WORD_BYTES];
        self.stream(row, file).fill(&mut word);
        self.group_of(word)
    }

    /// Fills `groups` with those of consecutive files, from `first_file` on.
    pub fn deal(&self, row: usize, first_file: usize, groups: &mut [u32]) {
        let mut stream = self.stream(row, first_file);
        let mut words = [[0; WORD_BYTES]; WORDS_AT_ONCE];
        for groups in groups.chunks_mut(WORDS_AT_ONCE) {
            stream.fill(words[..groups.len()].as_flattened_mut());
            for (group, word) in groups.iter_mut().zip(&words) {
                *group = self.group_of(*word);
            }
        }
    }

    pub(super) fn check(&self, field: Field) -> Result<(), FormatError> {
        if self.groups == 0 {
            return Err(FormatError::Invalid("`groups` is 0; split into at least one group"));
        }
        if !matches!(field, Field::GF2 | Field::GF256) {
            return Err(FormatError::Invalid("only gf2 and gf256 can be split; send plain rows"));
        }
        Ok(())
    }

    fn stream(&self, row: usize, first_file: usize) -> blake3::OutputReader {
        let mut hasher = blake3::Hasher::new_keyed(&self.seed);
        hasher.update(&(row as u32).to_le_bytes());
        let mut stream = hasher.finalize_xof();
        stream.set_position(first_file as u64 * WORD_BYTES as u64);
        stream
    }

    fn group_of(&self, word: [u8; WORD_BYTES]) -> u32 {
        let scaled = u128::from(u64::from_le_bytes(word)) * u128::from(self.groups);
        (scaled >> u64::BITS) as u32
    }
}
