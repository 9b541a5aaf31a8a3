//! The instruction sets of particular processors. All of the project's `unsafe` code is here.
//!
//! Each type can be built only by `detect`, so a method's `self` proves that its instructions
//! exist. That is the whole safety argument, except where a block names memory.

#[cfg(target_arch = "aarch64")]
mod arm;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub mod glibc;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "aarch64")]
pub use arm::Neon;
#[cfg(target_arch = "x86_64")]
pub use x86::{Avx2, Avx512};
