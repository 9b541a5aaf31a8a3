//! Sums of files times coefficients, on the best instructions that the processor has.
//!
//! An instruction set (`arch`) and a family of fields (`lane`) combine into one inner loop
//! (`sums`), or another for split rows (`spread`). Many rows in `gf2` have a third (`crowd`).
//!
//! No path in this folder branches on a coefficient or skips a zero one: a replica whose
//! time depended on its share would pass that share on to the others, through the reader's pacing.

#[expect(unsafe_code, reason = "vector instructions, and one call to the allocator")]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod arch;
mod batch;
mod combine;
mod crowd;
mod deals;
mod group_sums;
mod lane;
mod members;
mod memory;
mod portable;
mod scan;
mod scatter;
mod selection;
mod self_test;
mod simd;
mod slab;
mod spread;
mod sums;
mod tail;
mod tile;
mod width;

use std::{fmt, str::FromStr, sync::LazyLock};

pub(crate) use batch::{Term, sorted_terms};
pub(crate) use crowd::{LEAST_TERMS, sums_of_paths, transpose};
pub use deals::Deals;
pub(crate) use group_sums::GroupSums;
pub use memory::{level_heap, release_free_heap};
pub use scan::Scan;
pub(crate) use simd::CACHE_LINE;
pub use slab::Slab;
pub use width::Width;

use crate::{Field, FormatError, Query};
use combine::Combine;
use crowd::{Masks, Matrices};
use lane::{Job, Narrow, Wide};
use scatter::Scatter;
use selection::Selection;
use simd::Simd;

/// A set of scan routines that this processor can run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kernel(Isa);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(arch::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(arch::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(arch::Neon),
    Portable,
}

/// Work that is written once, for the matrices of every instruction set.
trait MatrixJob: Sized {
    fn run<M: Matrices>(self, isa: M);

    /// Runs it, compiled for the instructions of `isa`.
    #[inline(always)]
    fn enter(self, isa: impl Matrices) {
        isa.simd().enter(
            #[inline(always)]
            || self.run(isa),
        );
    }
}

impl Kernel {
    /// The fastest kernel.
    pub fn best() -> Self {
        static BEST: LazyLock<Kernel> = LazyLock::new(|| Kernel::available()[0]);
        *BEST
    }

    /// Every kernel that this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        let found = [
            #[cfg(target_arch = "x86_64")]
            arch::Avx512::detect().map(Isa::Avx512),
            #[cfg(target_arch = "x86_64")]
            arch::Avx2::detect().map(Isa::Avx2),
            #[cfg(target_arch = "aarch64")]
            arch::Neon::detect().map(Isa::Neon),
            Some(Isa::Portable),
        ];
        found.into_iter().flatten().map(Self).collect()
    }

    /// Adds each of `terms`, a coefficient times symbols in the form of an answer, to `sum`.
    ///
    /// # Panics
    /// If a term is not as long as `sum`.
    pub fn combine(self, field: Field, terms: &[(u128, &[u8])], sum: &mut [u8]) {
        let same_length = terms.iter().all(|(_, symbols)| symbols.len() == sum.len());
        assert!(same_length, "the terms differ in length");
        let job = Combine { terms, sum };
        match field {
            Field::P127 => job.run_in_p127(),
            _ => self.run(field, job),
        }
    }

    /// Adds `slabs` to the `sums` of a split query, as [`Scan::add`] describes.
    pub(crate) fn scatter(
        self,
        query: &Query,
        deals: &Deals,
        offset: u64,
        slabs: &[(usize, &Slab)],
        sums: &mut GroupSums,
        abandoned: &dyn Fn() -> bool,
    ) {
        let field = query.rows.field();
        let slabs = &Selection::of(slabs, query.shard, Width::Full);
        let job = Scatter { query, deals, offset, slabs, sums, abandoned };
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => lane::dispatch_even(simd, field, job),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => lane::dispatch_even(simd, field, job),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon(simd) => lane::dispatch_even(simd, field, job),
            Isa::Portable => lane::dispatch_even(portable::Portable, field, job),
        }
    }

    /// The kernel that streams memory fastest where there is little arithmetic. Loads of 256 bits
    /// do that better than those of 512, as measured.
    fn for_streaming(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Isa::Avx512(_) = self.0
            && let Some(simd) = arch::Avx2::detect()
        {
            return Self(Isa::Avx2(simd));
        }
        self
    }

    /// Runs `job` on the lane for `field` and this kernel's instruction set.
    fn run(self, field: Field, job: impl Job) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => lane::dispatch(lane::Fused { simd }, field, job),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => lane::dispatch(Wide { simd }, field, job),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon(simd) => lane::dispatch(Wide { simd }, field, job),
            Isa::Portable => lane::dispatch(Wide { simd: portable::Portable }, field, job),
        }
    }

    /// Runs `job` on this kernel's matrices.
    fn run_matrices(self, job: impl MatrixJob) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => job.enter(crowd::Gfni(simd)),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => job.enter(crowd::Shuffles(simd)),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon(simd) => job.enter(crowd::Shuffles(simd)),
            Isa::Portable => job.enter(Masks),
        }
    }

    /// Runs `job` on the lane for series of [`Width::Half`].
    fn run_narrow(self, job: impl Job) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => job.run(Narrow { simd }),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => job.run(Narrow { simd }),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon(simd) => job.run(Narrow { simd }),
            Isa::Portable => job.run(Narrow { simd: portable::Portable }),
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Isa::Neon(_) => "neon",
            Isa::Portable => "portable",
        })
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Kernel {
    type Err = FormatError;

    /// Reads `auto`, `avx512`, `avx2`, `neon` or `portable`.
    fn from_str(name: &str) -> Result<Self, FormatError> {
        if name == "auto" {
            return Ok(Self::best());
        }
        let named = Self::available().into_iter().find(|kernel| kernel.to_string() == name);
        named.ok_or(FormatError::Invalid(
            "this processor has no such kernel; use auto, or one of avx512 (with GFNI and \
             IFMA), avx2, neon and portable that it supports",
        ))
    }
}
