//! "Read": the fastest plain pass over the memory that a scan reads.
#![expect(unsafe_code, reason = "the baseline needs the instructions that the kernels have")]

use std::{hint::black_box, sync::Arc};

use blindsum_core::Slab;

use crate::race;

/// Reads some bytes, and prefetches a given distance ahead.
type Pass = fn(&[u8], usize);

/// Returns the quickest of some passes, which differ in streams, prefetching and width of loads.
pub fn fastest_read(slabs: &[Arc<Slab>]) -> impl Fn() {
    let passes: [[Pass; 4]; 2] = [
        [read::<1, 256>, read::<2, 256>, read::<4, 256>, read::<8, 256>],
        [read::<1, 512>, read::<2, 512>, read::<4, 512>, read::<8, 512>],
    ];
    let candidates = passes.into_iter().flatten().flat_map(|pass| {
        [0, 256, 512, 1536, 4096]
            .map(|ahead| move || slabs.iter().for_each(|slab| pass(slab.as_bytes(), ahead)))
    });
    let timed = candidates.map(|pass| (race(4, [&pass])[0], pass));
    timed.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
}

/// Reads with loads of at most `BITS`.
fn read<const STREAMS: usize, const BITS: usize>(bytes: &[u8], ahead: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::*;

        // SAFETY: a prefetch never faults, whatever the address.
        let prefetch = |at: *const u8| unsafe { _mm_prefetch::<_MM_HINT_NTA>(at.cast()) };
        #[target_feature(enable = "avx512f")]
        fn avx512<const STREAMS: usize>(bytes: &[u8], ahead: usize, prefetch: impl Fn(*const u8)) {
            fold::<STREAMS, _>(bytes, ahead, prefetch, _mm512_setzero_si512(), |sum, line| {
                // SAFETY: the line is one register long.
                _mm512_xor_si512(sum, unsafe { _mm512_loadu_si512(line.as_ptr().cast()) })
            });
        }
        #[target_feature(enable = "avx2")]
        fn avx2<const STREAMS: usize>(bytes: &[u8], ahead: usize, prefetch: impl Fn(*const u8)) {
            fold::<STREAMS, _>(bytes, ahead, prefetch, _mm256_setzero_si256(), |sum, line| {
                // SAFETY: the line is two registers long.
                let [a, b] = unsafe { line.as_ptr().cast::<[__m256i; 2]>().read_unaligned() };
                _mm256_xor_si256(sum, _mm256_xor_si256(a, b))
            });
        }
        if BITS == 512 && is_x86_feature_detected!("avx512f") {
            // SAFETY: the feature was just detected.
            return unsafe { avx512::<STREAMS>(bytes, ahead, prefetch) };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature was just detected.
            return unsafe { avx2::<STREAMS>(bytes, ahead, prefetch) };
        }
    }
    fold::<STREAMS, _>(
        bytes,
        ahead,
        |_| {},
        [0; 64],
        |sum, line| std::array::from_fn(|i| sum[i] ^ line[i]),
    );
}

/// XORs all but the last few cache lines of `bytes` into a register.
#[inline(always)]
fn fold<const STREAMS: usize, T>(
    bytes: &[u8],
    ahead: usize,
    prefetch: impl Fn(*const u8),
    mut sum: T,
    xor: impl Fn(T, &[u8; 64]) -> T,
) {
    let lines = bytes.as_chunks::<64>().0;
    // An odd length keeps the streams out of each other's cache sets.
    let length = (lines.len() / STREAMS - 1) | 1;
    let streams: [_; STREAMS] = std::array::from_fn(|n| &lines[n * length..][..length]);
    for at in 0..length {
        for stream in &streams {
            if ahead > 0 {
                prefetch(stream[at].as_ptr().wrapping_add(ahead));
            }
            sum = xor(sum, &stream[at]);
        }
    }
    black_box(sum);
}
