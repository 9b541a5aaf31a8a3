//! The x86-64 instruction sets.

use std::arch::{asm, x86_64::*};

use crate::{
    field::small::LinearMap,
    kernel::{
        crowd::{Affine, Matrices, Shuffle, Shuffles},
        simd::Simd,
    },
};

/// AVX-512 with GFNI and IFMA: Intel since Ice Lake, and AMD since Zen 4.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Avx512(());

/// AVX2: Intel since Haswell, and every AMD Zen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Avx2(());

/// `detect`, and a function that is compiled for the same features.
macro_rules! features {
    ($type:ty: $($feature:tt),+) => {
        impl $type {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }

            $(#[target_feature(enable = $feature)])+
            fn with_features(work: impl FnOnce()) {
                work();
            }
        }
    };
}

features!(Avx512: "avx512f", "avx512bw", "avx512vl", "avx512ifma", "gfni");
features!(Avx2: "avx2");

/// The 32-bit multiplications. Their intrinsics are written as masks and a 64-bit multiplication,
/// which the compiler fails to put back together once it has moved a mask out of a loop.
macro_rules! multiplications {
    ($($name:ident: $instruction:literal, $feature:literal, $class:ident, $type:ty;)+) => {$(
        #[inline]
        #[target_feature(enable = $feature)]
        fn $name(a: $type, b: $type) -> $type {
            let product;
            // SAFETY: the instruction belongs to the feature, and touches only these registers.
            unsafe {
                asm!(
                    concat!($instruction, " {}, {}, {}"),
                    lateout($class) product, in($class) a, in($class) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            product
        }
    )+};
}

multiplications! {
    vpmuludq_512: "vpmuludq", "avx512f", zmm_reg, __m512i;
    vpmuldq_512: "vpmuldq", "avx512f", zmm_reg, __m512i;
    vpmuludq_256: "vpmuludq", "avx2", ymm_reg, __m256i;
    vpmuldq_256: "vpmuldq", "avx2", ymm_reg, __m256i;
}

/// The methods that differ only in the names of their intrinsics.
macro_rules! methods {
    ($load:ident, $store:ident, $splat:ident, $shift:ident, $left:ident, $right:ident; $($name:ident = $op:ident),+) => {
        #[inline(always)]
        fn enter(self, work: impl FnOnce()) {
            // SAFETY: `self` proves the features.
            unsafe { Self::with_features(work) }
        }

        #[inline(always)]
        fn prefetch(self, address: *const u8) {
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe { _mm_prefetch::<_MM_HINT_NTA>(address.cast()) }
        }

        #[inline(always)]
        fn prefetch_to_keep(self, address: *const u8) {
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
        }

        #[inline(always)]
        fn prefetch_for_later(self, address: *const u8) {
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
        }

        #[inline(always)]
        fn load(self, bytes: &[u8]) -> Self::Register {
            // SAFETY: the slice is one register long, and the load needs no alignment.
            unsafe { $load(bytes[..Self::BYTES].as_ptr().cast()) }
        }

        #[inline(always)]
        fn store(self, register: Self::Register, bytes: &mut [u8]) {
            // SAFETY: the slice is one register long, and the store needs no alignment.
            unsafe { $store(bytes[..Self::BYTES].as_mut_ptr().cast(), register) }
        }

        #[inline(always)]
        fn splat(self, word: u64) -> Self::Register {
            // SAFETY: `self` proves the features.
            unsafe { $splat(word as i64) }
        }

        #[inline(always)]
        fn shift_left(self, a: Self::Register, bits: u32) -> Self::Register {
            // SAFETY: `self` proves the features.
            unsafe { $left(a, _mm_cvtsi32_si128(bits as i32)) }
        }

        #[inline(always)]
        fn shift_right(self, a: Self::Register, bits: u32) -> Self::Register {
            // SAFETY: `self` proves the features.
            unsafe { $right(a, _mm_cvtsi32_si128(bits as i32)) }
        }

        #[inline(always)]
        fn high(self, a: Self::Register) -> Self::Register {
            // SAFETY: `self` proves the features.
            unsafe { $shift::<32>(a) }
        }

        $(#[inline(always)]
        fn $name(self, a: Self::Register, b: Self::Register) -> Self::Register {
            // SAFETY: `self` proves the features.
            unsafe { $op(a, b) }
        })+
    };
}

impl Simd for Avx512 {
    type Register = __m512i;
    type Map = u64;
    const BYTES: usize = 64;
    const REGISTERS: usize = 32;
    const PREFETCH: usize = 1536;

    methods!(
        _mm512_loadu_si512, _mm512_storeu_si512, _mm512_set1_epi64, _mm512_srli_epi64,
        _mm512_sll_epi64, _mm512_srl_epi64;
        xor = _mm512_xor_si512, and = _mm512_and_si512, add = _mm512_add_epi64,
        mul_unsigned = vpmuludq_512, mul_signed = vpmuldq_512
    );

    #[inline(always)]
    fn map(map: &LinearMap) -> u64 {
        map.matrix
    }

    /// One instruction multiplies every byte by the map's matrix of bits.
    #[inline(always)]
    fn apply(self, map: &u64, a: __m512i) -> __m512i {
        self.affine(a, *map)
    }
}

impl Affine for Avx512 {
    #[inline(always)]
    fn affine(self, data: __m512i, matrix: u64) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(data, self.splat(matrix)) }
    }
}

/// IFMA, which multiplies the low 52 bits of each word as unsigned numbers.
impl Avx512 {
    /// Adds the low 52 bits of each product of `a` and `b` to `sum`.
    #[inline(always)]
    pub fn add_low_52(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_madd52lo_epu64(sum, a, b) }
    }

    /// Adds the high 52 bits of each product of `a` and `b` to `sum`.
    #[inline(always)]
    pub fn add_high_52(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_madd52hi_epu64(sum, a, b) }
    }

    /// The 12 bits of each word that a multiplication leaves out.
    #[inline(always)]
    pub fn above_52(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_srli_epi64::<52>(a) }
    }
}

impl Simd for Avx2 {
    type Register = __m256i;
    type Map = [[u8; 16]; 2];
    const BYTES: usize = 32;
    const APPLY_REGISTERS: usize = 2;

    methods!(
        _mm256_loadu_si256, _mm256_storeu_si256, _mm256_set1_epi64x, _mm256_srli_epi64,
        _mm256_sll_epi64, _mm256_srl_epi64;
        xor = _mm256_xor_si256, and = _mm256_and_si256, add = _mm256_add_epi64,
        mul_unsigned = vpmuludq_256, mul_signed = vpmuldq_256
    );

    #[inline(always)]
    fn map(map: &LinearMap) -> Self::Map {
        map.nibbles
    }

    /// A byte shuffle looks up each nibble in a table of 16 images, and the two images add up.
    #[inline(always)]
    fn apply(self, map: &Self::Map, a: __m256i) -> __m256i {
        Shuffles(self).multiply(map, &Shuffles(self).operand(a))
    }
}

impl Shuffle for Avx2 {
    #[inline(always)]
    fn look_up(self, table: &[u8; 16], places: __m256i) -> __m256i {
        // SAFETY: `self` proves the features, and the load reads one array of 16 bytes.
        unsafe {
            let table = _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast()));
            _mm256_shuffle_epi8(table, places)
        }
    }
}
