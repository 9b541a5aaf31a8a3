//! How each family of fields multiplies and accumulates one block of bytes.

mod even;
mod odd;
mod p127;

use super::{Width, simd::Simd};
use crate::Field;
use even::{Even, Mask};
use odd::{Extension, Prime, Spread};
#[cfg(target_arch = "x86_64")]
pub use p127::Fused;
pub use p127::{Narrow, Wide};

/// No lane has a longer block.
pub const MAX_BLOCK: usize = 128;

/// The arithmetic of one field on one instruction set.
pub trait Lane: Copy {
    type Simd: Simd;
    /// A coefficient, ready to multiply by.
    type Factor: Copy;
    /// The running sum of one block, not yet reduced.
    type Sum: Copy;

    /// The bytes of a piece in one block.
    const BLOCK: usize;
    /// How many products a [`Lane::Sum`] can take before it must be flushed.
    const CAPACITY: usize;
    /// The bytes of answer for each byte of a block.
    const WIDENING: usize = 1;
    /// The width of the pieces that it reads.
    const WIDTH: Width = Width::Full;

    fn simd(self) -> Self::Simd;
    /// The sum of no products.
    fn zero(self) -> Self::Sum;
    /// Prepares `coefficient`, once for all blocks of a file.
    fn factor(self, coefficient: u128) -> Self::Factor;

    /// Adds one block of each of `N` files to the sum of every term, times that term's factors.
    fn step<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        factors: &[[Self::Factor; N]],
        sums: &mut [Self::Sum],
    );

    /// Reduces `sum` and adds it to `answer`, which may be shorter than a block.
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]);
}

/// Work that can run on any lane.
pub trait Job {
    fn run<L: Lane>(self, lane: L);
}

/// Runs `job` on the lane for `field`. In `p127` that is `wide`, whose instructions serve the others.
pub fn dispatch(wide: impl Lane, field: Field, job: impl Job) {
    let simd = wide.simd();
    let Some(tables) = field.tables() else {
        return job.run(wide);
    };
    if tables.prime == 2 {
        dispatch_even(simd, field, job);
    } else if tables.degree == 1 {
        job.run(Prime { simd, prime: tables.prime });
    } else {
        let spread = Spread::new(tables);
        job.run(Extension { simd, spread: &spread });
    }
}

/// Runs a job that only fields of even order can do, with the lanes of `field`.
pub fn dispatch_even<S: Simd>(simd: S, field: Field, job: impl Job) {
    let tables = field.tables().filter(|tables| tables.prime == 2).expect("the order is even");
    if field == Field::GF2 {
        job.run(Even { simd, multiplier: Mask });
    } else {
        job.run(Even { simd, multiplier: tables });
    }
}
