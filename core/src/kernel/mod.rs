//! Sums of files times coefficients, on the best instructions that the processor has.
//!
//! An instruction set (`arch`) and a family of fields (`lane`) combine into one inner loop
//! (`sums`). No path in this folder branches on a coefficient or skips a zero one: a replica whose
//! time depended on its share would pass that share on to the others, through the reader's pacing.

#[expect(unsafe_code, reason = "vector instructions")]
#[cfg(target_arch = "x86_64")]
mod arch;
mod lane;
mod portable;
mod scan;
mod simd;
mod slab;
mod sums;

use std::{fmt, str::FromStr, sync::LazyLock};

pub use scan::Scan;
pub use slab::Slab;

use crate::{Field, FormatError, field::p127};
use lane::{Job, Lane};
use sums::Sums;

/// A set of scan routines that this processor can run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kernel(Isa);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(arch::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(arch::Avx2),
    Portable,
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
            Some(Isa::Portable),
        ];
        found.into_iter().flatten().map(Self).collect()
    }

    /// Adds each of `terms`, a coefficient times symbols in the form of an answer, to `sum`.
    ///
    /// # Panics
    /// If a term is not as long as `sum`.
    pub fn combine(self, field: Field, terms: &[(u128, &[u8])], sum: &mut [u8]) {
        assert!(terms.iter().all(|term| term.1.len() == sum.len()), "the terms differ in length");
        if field != Field::P127 {
            return self.run(field, Combine { terms, sum });
        }
        // The `p127` lane reads stored symbols, which are narrower than these.
        for &(coefficient, symbols) in terms {
            for (sum, symbol) in sum.as_chunks_mut().0.iter_mut().zip(symbols.as_chunks().0) {
                let product = p127::mul(coefficient, u128::from_le_bytes(*symbol));
                *sum = p127::add(u128::from_le_bytes(*sum), product).to_le_bytes();
            }
        }
    }

    fn run(self, field: Field, job: impl Job) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => lane::dispatch(simd, field, job),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => lane::dispatch(simd, field, job),
            Isa::Portable => lane::dispatch(portable::Portable, field, job),
        }
    }
}

type Term<'a> = (u128, &'a [u8]);

struct Combine<'a> {
    terms: &'a [Term<'a>],
    sum: &'a mut [u8],
}

impl<'a> Job for Combine<'a> {
    fn run<L: Lane>(self, lane: L) {
        const TILE: usize = 8 << 10;
        let mut sums = Sums::new(lane);
        for (tile, out) in self.sum.chunks_mut(TILE).enumerate() {
            for terms in self.terms.chunks(L::CAPACITY) {
                sums.reset(1, out.len());
                let part =
                    |(at, term): (_, &'a Term)| ([&term.1[tile * TILE..][..out.len()]], [at]);
                sums.add(terms.iter().enumerate().map(part), |_, at| terms[at].0);
                sums.flush(0, out);
            }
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

    /// Reads `auto`, `avx512`, `avx2` or `portable`.
    fn from_str(name: &str) -> Result<Self, FormatError> {
        let named = |kernel: &Self| name == "auto" || kernel.to_string() == name;
        Self::available().into_iter().find(named).ok_or(FormatError::Invalid(
            "this processor has no such kernel; use auto, or one of avx512 (with GFNI), avx2 and \
             portable that it supports",
        ))
    }
}
