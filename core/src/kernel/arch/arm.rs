//! The instruction set of 64-bit ARM.

use std::arch::{aarch64::*, asm, is_aarch64_feature_detected};

use crate::{
    field::small::LinearMap,
    kernel::{
        crowd::{Matrices, Shuffle, Shuffles},
        simd::Simd,
    },
};

/// NEON, with two of its registers taken as one, so that a block of two is a cache line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Neon(());

type Pair = [uint64x2_t; 2];

impl Neon {
    pub fn detect() -> Option<Self> {
        // The lanes read the words of a register as little-endian.
        let is_usable = is_aarch64_feature_detected!("neon") && cfg!(target_endian = "little");
        is_usable.then_some(Self(()))
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn mul_unsigned(a: uint64x2_t, b: uint64x2_t) -> uint64x2_t {
    vmull_u32(vmovn_u64(a), vmovn_u64(b))
}

#[inline]
#[target_feature(enable = "neon")]
fn mul_signed(a: uint64x2_t, b: uint64x2_t) -> uint64x2_t {
    let a = vreinterpret_s32_u32(vmovn_u64(a));
    let b = vreinterpret_s32_u32(vmovn_u64(b));
    vreinterpretq_u64_s64(vmull_s32(a, b))
}

/// Shifts each word left by `bits`, or right if that is negative.
#[inline]
#[target_feature(enable = "neon")]
fn shift(a: Pair, bits: i64) -> Pair {
    [vshlq_u64(a[0], vdupq_n_s64(bits)), vshlq_u64(a[1], vdupq_n_s64(bits))]
}

/// The methods that do one thing to both halves of a pair.
macro_rules! pairwise {
    ($($name:ident = $op:ident),+) => {$(
        #[inline(always)]
        fn $name(self, a: Pair, b: Pair) -> Pair {
            // SAFETY: `self` proves the feature.
            unsafe { [$op(a[0], b[0]), $op(a[1], b[1])] }
        }
    )+};
}

/// The methods that prefetch, each with its hint.
macro_rules! prefetches {
    ($($name:ident = $hint:literal),+) => {$(
        #[inline(always)]
        fn $name(self, address: *const u8) {
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe {
                asm!(
                    concat!("prfm ", $hint, ", [{}]"),
                    in(reg) address,
                    options(readonly, nostack, preserves_flags),
                );
            }
        }
    )+};
}

impl Simd for Neon {
    type Register = Pair;
    type Map = [[u8; 16]; 2];
    const BYTES: usize = 32;
    const APPLY_REGISTERS: usize = 2;

    pairwise!(
        xor = veorq_u64,
        and = vandq_u64,
        add = vaddq_u64,
        mul_unsigned = mul_unsigned,
        mul_signed = mul_signed
    );
    prefetches!(
        prefetch = "pldl1strm",
        prefetch_to_keep = "pldl1keep",
        prefetch_for_later = "pldl2keep"
    );

    /// Every program for these processors is compiled with NEON already.
    #[inline(always)]
    fn enter(self, work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Pair {
        // SAFETY: the slice is one pair long, and any bytes are a pair.
        unsafe { bytes[..Self::BYTES].as_ptr().cast::<Pair>().read_unaligned() }
    }

    #[inline(always)]
    fn store(self, pair: Pair, bytes: &mut [u8]) {
        // SAFETY: the slice is one pair long.
        unsafe { bytes[..Self::BYTES].as_mut_ptr().cast::<Pair>().write_unaligned(pair) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Pair {
        // SAFETY: `self` proves the feature.
        unsafe { [vdupq_n_u64(word); 2] }
    }

    #[inline(always)]
    fn shift_left(self, a: Pair, bits: u32) -> Pair {
        // SAFETY: `self` proves the feature.
        unsafe { shift(a, bits.into()) }
    }

    #[inline(always)]
    fn shift_right(self, a: Pair, bits: u32) -> Pair {
        // SAFETY: `self` proves the feature.
        unsafe { shift(a, -i64::from(bits)) }
    }

    #[inline(always)]
    fn high(self, a: Pair) -> Pair {
        // SAFETY: `self` proves the feature.
        unsafe { [vshrq_n_u64::<32>(a[0]), vshrq_n_u64::<32>(a[1])] }
    }

    #[inline(always)]
    fn map(map: &LinearMap) -> Self::Map {
        map.nibbles
    }

    #[inline(always)]
    fn apply(self, map: &Self::Map, a: Pair) -> Pair {
        Shuffles(self).multiply(map, &Shuffles(self).operand(a))
    }
}

impl Shuffle for Neon {
    #[inline(always)]
    fn look_up(self, table: &[u8; 16], places: Pair) -> Pair {
        // SAFETY: `self` proves the feature, and the load reads one array of 16 bytes.
        unsafe {
            let table = vld1q_u8(table.as_ptr());
            let low = vqtbl1q_u8(table, vreinterpretq_u8_u64(places[0]));
            let high = vqtbl1q_u8(table, vreinterpretq_u8_u64(places[1]));
            [vreinterpretq_u64_u8(low), vreinterpretq_u64_u8(high)]
        }
    }
}
