//! The one operation that a crowd needs beyond [`Simd`]: a matrix of 8 x 8 bits times every byte.

use std::array;

use crate::kernel::{
    portable::{Portable, bytes_with_bit},
    simd::Simd,
};

pub type Register<M> = <<M as Matrices>::Simd as Simd>::Register;

pub trait Matrices: Copy {
    type Simd: Simd;
    type Matrix: Copy + Default;
    /// A register of data, in the form that [`Matrices::multiply`] takes.
    type Operand: Copy;
    /// Whether there are registers for the sums of two octets, which then share each load of data.
    const TAKES_TWO: bool;

    fn simd(self) -> Self::Simd;
    /// The matrix that maps bit i of a byte to byte i of `images`.
    fn matrix(self, images: u64) -> Self::Matrix;
    fn operand(self, data: Register<Self>) -> Self::Operand;
    fn multiply(self, matrix: &Self::Matrix, operand: &Self::Operand) -> Register<Self>;

    /// Turns one register of each of eight files, and puts each plane into `out`.
    #[inline(always)]
    fn put_planes(self, eight: [Register<Self>; 8], out: &mut [Self::Operand; 8]) {
        let planes = turn(self.simd(), eight);
        for (operand, &plane) in out.iter_mut().zip(&planes) {
            *operand = self.operand(plane);
        }
    }
}

/// Swaps the roles of "which of eight registers" and "which bit of a byte". It is its own inverse.
#[inline(always)]
pub fn turn<S: Simd>(simd: S, eight: [S::Register; 8]) -> [S::Register; 8] {
    let [r0, r1, r2, r3, r4, r5, r6, r7] = turn_nibbles(simd, eight);
    let (r0, r4) = swap_bits::<S, 4, 0x0f>(simd, r0, r4);
    let (r1, r5) = swap_bits::<S, 4, 0x0f>(simd, r1, r5);
    let (r2, r6) = swap_bits::<S, 4, 0x0f>(simd, r2, r6);
    let (r3, r7) = swap_bits::<S, 4, 0x0f>(simd, r3, r7);
    [r0, r1, r2, r3, r4, r5, r6, r7]
}

/// Turns each nibble of the first four registers, and of the last four. Each round swaps the two
/// off-diagonal quarters of every square of bits, first of side 2 and then of side 4.
#[inline(always)]
fn turn_nibbles<S: Simd>(simd: S, eight: [S::Register; 8]) -> [S::Register; 8] {
    let [r0, r1, r2, r3, r4, r5, r6, r7] = eight;
    let (r0, r1) = swap_bits::<S, 1, 0x55>(simd, r0, r1);
    let (r2, r3) = swap_bits::<S, 1, 0x55>(simd, r2, r3);
    let (r4, r5) = swap_bits::<S, 1, 0x55>(simd, r4, r5);
    let (r6, r7) = swap_bits::<S, 1, 0x55>(simd, r6, r7);

    let (r0, r2) = swap_bits::<S, 2, 0x33>(simd, r0, r2);
    let (r1, r3) = swap_bits::<S, 2, 0x33>(simd, r1, r3);
    let (r4, r6) = swap_bits::<S, 2, 0x33>(simd, r4, r6);
    let (r5, r7) = swap_bits::<S, 2, 0x33>(simd, r5, r7);
    [r0, r1, r2, r3, r4, r5, r6, r7]
}

/// In each byte, swaps the bits of `second` in `MASK` with the bits of `first` that lie `DISTANCE` higher.
#[inline(always)]
fn swap_bits<S: Simd, const DISTANCE: u32, const MASK: u8>(
    simd: S,
    first: S::Register,
    second: S::Register,
) -> (S::Register, S::Register) {
    let mask = simd.splat(u64::from_ne_bytes([MASK; 8]));
    let difference = simd.and(simd.xor(simd.shift_right(first, DISTANCE), second), mask);
    (simd.xor(first, simd.shift_left(difference, DISTANCE)), simd.xor(second, difference))
}

/// Swaps the roles of "which byte of a word" and "which bit of a byte".
#[inline(always)]
pub fn transpose(mut word: u64) -> u64 {
    let rounds = [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0xf0f0_f0f0)];
    for (distance, mask) in rounds {
        let difference = (word ^ (word >> distance)) & mask;
        word ^= difference ^ (difference << distance);
    }
    word
}

/// An instruction set with GFNI's affine transform.
pub trait Affine: Simd {
    /// In each byte, bit i of the result is the parity of that byte AND byte 7 - i of `matrix`.
    fn affine(self, data: Self::Register, matrix: u64) -> Self::Register;
}

/// One instruction serves eight rows and eight files.
#[derive(Clone, Copy)]
pub struct Gfni<S>(pub S);

impl<S: Affine> Matrices for Gfni<S> {
    type Simd = S;
    type Matrix = u64;
    type Operand = S::Register;
    const TAKES_TWO: bool = true;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn matrix(self, images: u64) -> u64 {
        transpose(images).swap_bytes()
    }

    #[inline(always)]
    fn operand(self, data: S::Register) -> S::Register {
        data
    }

    #[inline(always)]
    fn multiply(self, matrix: &u64, operand: &S::Register) -> S::Register {
        self.0.affine(*operand, *matrix)
    }
}

/// An instruction set that looks bytes up in a register.
pub trait Shuffle: Simd {
    /// Replaces each byte of `places`, which is below 16, with that entry of `table`.
    fn look_up(self, table: &[u8; 16], places: Self::Register) -> Self::Register;
}

/// One instruction serves eight rows and four files. Its table is in a register, and the data picks.
#[derive(Clone, Copy)]
pub struct Shuffles<S>(pub S);

impl<S: Shuffle> Matrices for Shuffles<S> {
    type Simd = S;
    /// The image of each low nibble, and of each high one.
    type Matrix = [[u8; 16]; 2];
    /// The low nibbles, and the high ones.
    type Operand = [S::Register; 2];
    const TAKES_TWO: bool = false;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn matrix(self, images: u64) -> Self::Matrix {
        [nibble_table(images as u32), nibble_table((images >> 32) as u32)]
    }

    #[inline(always)]
    fn operand(self, data: S::Register) -> Self::Operand {
        let simd = self.0;
        let mask = simd.splat(0x0f0f_0f0f_0f0f_0f0f);
        [simd.and(data, mask), simd.and(simd.shift_right(data, 4), mask)]
    }

    #[inline(always)]
    fn multiply(self, tables: &Self::Matrix, nibbles: &Self::Operand) -> S::Register {
        let simd = self.0;
        simd.xor(simd.look_up(&tables[0], nibbles[0]), simd.look_up(&tables[1], nibbles[1]))
    }

    /// The last round of a turn would only join nibbles that are then taken apart again.
    #[inline(always)]
    fn put_planes(self, eight: [S::Register; 8], out: &mut [Self::Operand; 8]) {
        let turned = turn_nibbles(self.0, eight);
        for plane in 0..4 {
            let [low_of_first_four, high_of_first_four] = self.operand(turned[plane]);
            let [low_of_last_four, high_of_last_four] = self.operand(turned[4 + plane]);
            out[plane] = [low_of_first_four, low_of_last_four];
            out[4 + plane] = [high_of_first_four, high_of_last_four];
        }
    }
}

/// For each nibble, the XOR of the `images` of its bits.
#[inline(always)]
fn nibble_table(images: u32) -> [u8; 16] {
    // Each factor has a 1 in the bytes whose place has that bit.
    let [first, second, third, fourth] = images.to_le_bytes().map(u64::from);
    let lower_half = (first * 0x0100_0100_0100_0100)
        ^ (second * 0x0101_0000_0101_0000)
        ^ (third * 0x0101_0101_0000_0000);
    let upper_half = lower_half ^ (fourth * 0x0101_0101_0101_0101);
    (u128::from(upper_half) << 64 | u128::from(lower_half)).to_le_bytes()
}

/// Plain words: the image of a byte is the XOR of the images of its set bits.
#[derive(Clone, Copy)]
pub struct Masks;

impl Matrices for Masks {
    type Simd = Portable;
    /// The image of each bit, in every byte of a word.
    type Matrix = [u64; 8];
    /// For each bit, 0xff in the bytes that have it.
    type Operand = [Register<Self>; 8];
    const TAKES_TWO: bool = false;

    #[inline(always)]
    fn simd(self) -> Portable {
        Portable
    }

    #[inline(always)]
    fn matrix(self, images: u64) -> [u64; 8] {
        images.to_le_bytes().map(|image| u64::from_ne_bytes([image; 8]))
    }

    #[inline(always)]
    fn operand(self, data: Register<Self>) -> Self::Operand {
        array::from_fn(|bit| data.map(|word| bytes_with_bit(word, bit)))
    }

    #[inline(always)]
    fn multiply(self, images: &[u64; 8], masks: &Self::Operand) -> Register<Self> {
        let mut sum = Portable.splat(0);
        for (&image, &mask) in images.iter().zip(masks) {
            sum = Portable.xor(sum, Portable.and(mask, Portable.splat(image)));
        }
        sum
    }
}
