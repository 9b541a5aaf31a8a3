//! Many rows in `gf2` at once, as a product of two bit matrices: rows by files, times files by bits.
//!
//! Eight registers, one from each of eight files, are *turned*, so that each byte holds one bit of all
//! eight. The coefficients of eight rows for those files are a matrix of 8 x 8 bits, and one or two
//! instructions multiply every byte by it (`matrices`). The sums of the eight rows stay turned, in an
//! `octet`, until a row is taken out. `product` has the loops, and `seats` gives each term of a scan
//! its place in an octet.
//!
//! A coefficient only ever goes into a register, so no address and no branch depends on one.

mod ahead;
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "GFNI is for x86-64"))]
mod matrices;
mod octet;
mod product;
mod seats;
#[cfg(test)]
mod tests;
mod tree;
mod weights;

pub(crate) use matrices::transpose;
#[cfg(any(test, target_arch = "x86_64"))]
pub(super) use matrices::{Affine, Gfni};
pub(super) use matrices::{Masks, Matrices, Shuffle, Shuffles};
use product::Product;
pub(super) use seats::Seats;
pub(crate) use tree::sums_of_paths;

/// From this many terms on one layer, matrices are faster than a masked XOR for each, as measured.
pub(crate) const LEAST_TERMS: usize = 6;
