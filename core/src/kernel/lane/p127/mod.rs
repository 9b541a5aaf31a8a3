//! `p127`: signed values times 127-bit coefficients, summed in limbs and reduced at the end.
//!
//! No carry passes between limbs until a flush, so every word of a register is a value of its own.

#[cfg(target_arch = "x86_64")]
mod fused;
mod limbs;
mod narrow;
mod wide;

#[cfg(target_arch = "x86_64")]
pub use fused::Fused;
pub use narrow::Narrow;
pub use wide::Wide;
