//! Multipliers cut into limbs of 22 bits, and the way back from a 64-bit sum for each limb.

use std::array;

use crate::{
    field::p127,
    kernel::{lane::MAX_BLOCK, simd::Simd},
};

pub const LIMBS: usize = 6;
const LIMB_BITS: usize = 22;

/// Limb `i` of `multiplier`, counting from the lowest.
#[inline(always)]
pub fn limb(multiplier: u128, i: usize) -> u64 {
    let mask = (1 << LIMB_BITS) - 1;
    (multiplier >> (i * LIMB_BITS)) as u64 & mask
}

/// `N` sums for each word of two registers, in memory, where single words can be read.
pub struct Stored<const N: usize>([[u8; MAX_BLOCK]; N]);

impl<const N: usize> Stored<N> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, [first, second]: &[[S::Register; N]; 2]) -> Self {
        let mut stored = [[0; MAX_BLOCK]; N];
        for (i, bytes) in stored.iter_mut().enumerate() {
            simd.store(first[i], bytes);
            simd.store(second[i], &mut bytes[S::BYTES..]);
        }
        Self(stored)
    }

    /// The sums of one word. Those of the second register follow those of the first.
    #[inline(always)]
    pub fn sums(&self, word: usize) -> [u64; N] {
        array::from_fn(|i| {
            let (words, _) = self.0[i].as_chunks();
            u64::from_le_bytes(words[word])
        })
    }
}

/// The element that a signed sum for each limb stands for.
#[inline(always)]
pub fn element(sums: [u64; LIMBS]) -> u128 {
    let sums = sums.map(u64::cast_signed);
    let lower = join(sums[0], sums[1], sums[2]);
    let upper = join(sums[3], sums[4], sums[5]);
    p127::add(lower, p127::shift(upper, 3 * LIMB_BITS as u32))
}

/// Adds `element` to a symbol of an answer.
#[inline(always)]
pub fn add_to(symbol: &mut [u8; 16], element: u128) {
    *symbol = p127::add(u128::from_le_bytes(*symbol), element).to_le_bytes();
}

/// The element that the sums of three neighbouring limbs stand for. They take up to 108 bits, where
/// all six would overflow.
#[inline(always)]
fn join(low: i64, middle: i64, high: i64) -> u128 {
    let upper = (i128::from(high) << LIMB_BITS) + i128::from(middle);
    let whole = (upper << LIMB_BITS) + i128::from(low);
    p127::from_signed(whole)
}
