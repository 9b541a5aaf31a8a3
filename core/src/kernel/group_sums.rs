//! The sums of a split query while they are added to: one for each group of each row.
//!
//! A write that straddles two cache lines is slow, and a split scan does little but write. So long
//! sums lie a whole number of lines apart, shifted so that the first data goes to the start of a line:
//!
//! ```text
//! | shift | sum | gap | sum | gap | sum | gap |
//! ```

use std::hint::black_box;

use super::simd::CACHE_LINE;
use crate::Query;

/// For shorter sums the gaps would take too much memory.
const SPACED_FROM: usize = 512;

pub struct GroupSums {
    bytes: Vec<u8>,
    /// Where the first sum starts. The first data to be added settles it.
    shift: Option<usize>,
    count: usize,
    /// The size of one sum.
    length: usize,
    /// The distance from one sum to the next.
    stride: usize,
}

impl GroupSums {
    /// Zeros for the first `length` bytes of each sum of `query`.
    pub fn new(query: &Query, length: usize) -> Self {
        let groups = query.split.expect("the query is split").groups;
        // No limit bounds the number of empty sums, so they must not be walked.
        let count = if length == 0 { 0 } else { query.rows.count() * groups as usize };
        let stride =
            if length < SPACED_FROM { length } else { length.next_multiple_of(CACHE_LINE) };
        let mut bytes = vec![0; count * stride + CACHE_LINE];
        // A fresh page that is read before it is written faults twice.
        black_box(&mut bytes).fill(0);
        Self { bytes, shift: None, count, length, stride }
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// All sums and their gaps, for data that starts `within_sum` bytes into each.
    pub fn for_data_at(&mut self, within_sum: usize) -> &mut [u8] {
        let unshifted = self.bytes.as_ptr().addr() + within_sum;
        let shift = *self.shift.get_or_insert(unshifted.wrapping_neg() % CACHE_LINE);
        &mut self.bytes[shift..][..self.count * self.stride]
    }

    /// Adds each sum to the start of its own among `others`, which lie `stride` apart.
    pub fn add_to(&self, others: &mut [u8], stride: usize) {
        let Some(shift) = self.shift else { return };
        for sum in 0..self.count {
            let own = &self.bytes[shift + sum * self.stride..][..self.length];
            for (total, byte) in others[sum * stride..].iter_mut().zip(own) {
                *total ^= byte;
            }
        }
    }

    /// Closes the gaps.
    pub fn into_answer(mut self) -> Vec<u8> {
        let shift = self.shift.unwrap_or(0);
        for sum in 0..self.count {
            let start = shift + sum * self.stride;
            self.bytes.copy_within(start..start + self.length, sum * self.length);
        }
        self.bytes.truncate(self.count * self.length);
        self.bytes
    }
}
