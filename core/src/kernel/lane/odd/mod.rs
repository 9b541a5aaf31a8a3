//! Small fields of odd order: sum plain integer products, and reduce at the end.
//!
//! A table of products would be simpler, but the parts of it that a scan touches, and so its
//! speed, would depend on the coefficients.

mod extension;
mod modulus;
mod prime;

pub use extension::{Extension, Spread};
pub use prime::Prime;
