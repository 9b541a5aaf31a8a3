//! The coefficients of an octet by file: one byte for each, in which bit r belongs to row r.

use std::ops::Range;

use super::{matrices::transpose, octet::ROWS};
use crate::internal::secret::wipe;

/// The packed vector of each row of an octet. A row that is not in use has none.
pub type Vectors<'a> = [Option<&'a [u8]>; ROWS];

/// The weights of some octets, for one run of files.
pub struct Weights {
    /// Those of one octet after those of another. Each word has eight files.
    words: Vec<[u8; 8]>,
    words_in_octet: usize,
    /// The weights before that of the run's first file, which need not start a word.
    skipped: usize,
}

impl Weights {
    /// The weights of `files`, which count from the start of the vectors.
    #[inline(always)]
    pub fn new(octets: &[Vectors], files: Range<usize>) -> Self {
        let bytes = files.start / 8..files.end.div_ceil(8);
        let mut words = vec![[0; 8]; octets.len() * bytes.len()];
        for (vectors, words) in octets.iter().zip(words.chunks_mut(bytes.len())) {
            for (row, vector) in vectors.iter().enumerate() {
                let packed = vector.map_or(&[][..], |vector| &vector[bytes.clone()]);
                for (word, &byte) in words.iter_mut().zip(packed) {
                    *word =
                        (u64::from_le_bytes(*word) | u64::from(byte) << (8 * row)).to_le_bytes();
                }
            }
            for word in words {
                *word = transpose(u64::from_le_bytes(*word)).to_le_bytes();
            }
        }
        Self { words, words_in_octet: bytes.len(), skipped: files.start % 8 }
    }

    #[inline(always)]
    pub fn of(&self, octet: usize) -> &[u8] {
        let words = &self.words[octet * self.words_in_octet..][..self.words_in_octet];
        &words.as_flattened()[self.skipped..]
    }

    /// Replaces the first `count` weights of each octet with the sums of their pairs.
    #[inline(always)]
    pub fn add_pairs(&mut self, count: usize) {
        for words in self.words.chunks_mut(self.words_in_octet) {
            let weights = &mut words.as_flattened_mut()[self.skipped..][..count];
            // Blocks let the compiler see that no sum overwrites a weight that is still needed.
            let mut sums = [0; 64];
            for start in (0..count).step_by(2 * sums.len()) {
                let (pairs, _) = weights[start..count.min(start + 2 * sums.len())].as_chunks();
                let filled = pairs.len();
                for (sum, [left, right]) in sums.iter_mut().zip(pairs) {
                    *sum = left ^ right;
                }
                weights[start / 2..][..filled].copy_from_slice(&sums[..filled]);
            }
        }
    }
}

impl Drop for Weights {
    fn drop(&mut self) {
        wipe(&mut self.words);
    }
}
