//! The instruction set of every processor: plain 64-bit words, for the compiler to vectorise.

use std::array;

use super::simd::Simd;
use crate::field::small::LinearMap;

#[derive(Clone, Copy)]
pub struct Portable;

type Words = [u64; 4];

/// Applies `op` to each pair of words.
#[inline(always)]
fn zip(a: Words, b: Words, op: impl Fn(u64, u64) -> u64) -> Words {
    array::from_fn(|i| op(a[i], b[i]))
}

/// 0xff in each byte of `word` that has this `bit` set, and 0 in the others.
#[inline(always)]
pub fn bytes_with_bit(word: u64, bit: usize) -> u64 {
    let ones = (word >> bit) & 0x0101_0101_0101_0101;
    // Each 1 becomes 256 - 1.
    (ones << 8).wrapping_sub(ones)
}

impl Simd for Portable {
    type Register = Words;
    /// The image of each bit, in every byte of a word.
    type Map = [u64; 8];
    const BYTES: usize = 32;

    #[inline(always)]
    fn enter(self, work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    fn prefetch(self, _: *const u8) {}

    #[inline(always)]
    fn prefetch_to_keep(self, _: *const u8) {}

    #[inline(always)]
    fn prefetch_for_later(self, _: *const u8) {}

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Words {
        let (words, _) = bytes[..Self::BYTES].as_chunks();
        array::from_fn(|i| u64::from_le_bytes(words[i]))
    }

    #[inline(always)]
    fn store(self, register: Words, bytes: &mut [u8]) {
        let words = register.map(u64::to_le_bytes);
        bytes[..Self::BYTES].copy_from_slice(words.as_flattened());
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Words {
        [word; 4]
    }

    #[inline(always)]
    fn xor(self, a: Words, b: Words) -> Words {
        zip(a, b, |a, b| a ^ b)
    }

    #[inline(always)]
    fn and(self, a: Words, b: Words) -> Words {
        zip(a, b, |a, b| a & b)
    }

    #[inline(always)]
    fn add(self, a: Words, b: Words) -> Words {
        zip(a, b, u64::wrapping_add)
    }

    #[inline(always)]
    fn shift_left(self, a: Words, bits: u32) -> Words {
        zip(a, a, |a, _| a << bits)
    }

    #[inline(always)]
    fn shift_right(self, a: Words, bits: u32) -> Words {
        zip(a, a, |a, _| a >> bits)
    }

    #[inline(always)]
    fn high(self, a: Words) -> Words {
        zip(a, a, |a, _| a >> 32)
    }

    #[inline(always)]
    fn mul_unsigned(self, a: Words, b: Words) -> Words {
        zip(a, b, |a, b| u64::from(a as u32) * u64::from(b as u32))
    }

    #[inline(always)]
    fn mul_signed(self, a: Words, b: Words) -> Words {
        zip(a, b, |a, b| (i64::from(a as i32) * i64::from(b as i32)) as u64)
    }

    #[inline(always)]
    fn map(map: &LinearMap) -> Self::Map {
        map.bits.map(|image| u64::from_ne_bytes([image; 8]))
    }

    /// The image of a byte is the XOR of the images of its set bits.
    #[inline(always)]
    fn apply(self, map: &Self::Map, a: Words) -> Words {
        let mut sum = [0; 4];
        for (bit, &image) in map.iter().enumerate() {
            sum = zip(sum, a, |sum, word| sum ^ (bytes_with_bit(word, bit) & image));
        }
        sum
    }
}
