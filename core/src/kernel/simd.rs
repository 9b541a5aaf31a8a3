//! What the lanes need from an instruction set.

use crate::field::small::LinearMap;

/// The bytes that the processor fetches from memory at a time.
pub const CACHE_LINE: usize = 64;

/// An instruction set. Holding a value of the type proves that the processor has it.
///
/// Arithmetic works on each 64-bit word of a register.
pub trait Simd: Copy {
    type Register: Copy;
    /// The form of a [`LinearMap`] that [`Simd::apply`] takes.
    type Map: Copy;
    /// The size of a register.
    const BYTES: usize;
    /// How many registers there are.
    const REGISTERS: usize = 16;
    /// How many of them one register of data takes, in the form that [`Simd::apply`] works on.
    const APPLY_REGISTERS: usize = 1;
    /// How many bytes ahead of the loop to fetch each file, as measured.
    const PREFETCH: usize = 512;

    /// Runs `work`, compiled for this instruction set as far as it is inlined.
    fn enter(self, work: impl FnOnce());
    /// Hints that the byte at `address` will be read soon and only once, so that it need not push
    /// the sums out of the cache. Any address will do.
    fn prefetch(self, address: *const u8);
    /// Hints that the byte at `address` will be needed again, and should stay in the cache.
    fn prefetch_to_keep(self, address: *const u8);
    /// Hints that the byte at `address` will be read after much else, so that it should wait in the
    /// second-level cache.
    fn prefetch_for_later(self, address: *const u8);

    /// Reads the first [`Simd::BYTES`] of `bytes`.
    fn load(self, bytes: &[u8]) -> Self::Register;
    /// Writes the first [`Simd::BYTES`] of `bytes`.
    fn store(self, register: Self::Register, bytes: &mut [u8]);
    /// A register with `word` in every place.
    fn splat(self, word: u64) -> Self::Register;

    fn xor(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn and(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn shift_left(self, a: Self::Register, bits: u32) -> Self::Register;
    fn shift_right(self, a: Self::Register, bits: u32) -> Self::Register;
    /// Moves the high half of each word into its low half.
    fn high(self, a: Self::Register) -> Self::Register;
    /// Multiplies the low halves as unsigned numbers.
    fn mul_unsigned(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// Multiplies the low halves as signed numbers.
    fn mul_signed(self, a: Self::Register, b: Self::Register) -> Self::Register;

    /// Takes the form of `map` that suits these instructions.
    fn map(map: &LinearMap) -> Self::Map;
    /// Applies `map` to every byte.
    fn apply(self, map: &Self::Map, a: Self::Register) -> Self::Register;
}
