//! "Read": the fastest plain pass over the memory that a scan reads.
#![expect(unsafe_code, reason = "the baseline needs the instructions that the kernels have")]

use std::{hint::black_box, sync::Arc};

use blindsum_core::Slab;

use crate::race;

/// Tries several numbers of streams and distances of prefetch, and returns the quickest pass.
pub fn fastest_read(slabs: &[Arc<Slab>]) -> impl Fn() {
    let passes: [fn(&[u8], usize); 5] = [read::<1>, read::<2>, read::<4>, read::<8>, read::<16>];
    let candidates = passes.into_iter().flat_map(|pass| {
        [0, 512, 1024, 2048, 4096]
            .map(|ahead| move || slabs.iter().for_each(|slab| pass(slab.as_bytes(), ahead)))
    });
    let timed = candidates.map(|pass| (race(4, [&pass])[0], pass));
    timed.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
}

fn read<const STREAMS: usize>(bytes: &[u8], ahead: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn avx512<const STREAMS: usize>(bytes: &[u8], ahead: usize) {
            xor::<STREAMS>(bytes, ahead);
        }
        #[target_feature(enable = "avx2")]
        fn avx2<const STREAMS: usize>(bytes: &[u8], ahead: usize) {
            xor::<STREAMS>(bytes, ahead);
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the feature was just detected.
            return unsafe { avx512::<STREAMS>(bytes, ahead) };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature was just detected.
            return unsafe { avx2::<STREAMS>(bytes, ahead) };
        }
    }
    xor::<STREAMS>(bytes, ahead);
}

/// XORs all but the last few lines of `bytes` into registers.
#[inline(always)]
fn xor<const STREAMS: usize>(bytes: &[u8], ahead: usize) {
    let lines = bytes.as_chunks::<64>().0;
    // An odd length keeps the streams out of each other's cache sets.
    let length = (lines.len() / STREAMS - 1) | 1;
    let streams: [_; STREAMS] = std::array::from_fn(|n| &lines[n * length..][..length]);
    let mut sum = [0_u64; 8];
    for at in 0..length {
        for stream in &streams {
            #[cfg(target_arch = "x86_64")]
            if ahead > 0 {
                use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
                // SAFETY: a prefetch never faults, whatever the address.
                unsafe {
                    _mm_prefetch::<_MM_HINT_T0>(stream[at].as_ptr().wrapping_add(ahead).cast())
                };
            }
            for (sum, word) in sum.iter_mut().zip(stream[at].as_chunks().0) {
                *sum ^= u64::from_ne_bytes(*word);
            }
        }
    }
    black_box((sum, ahead));
}
