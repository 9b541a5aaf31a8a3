//! The `blindsum` command: a replica, its dashboard, and a client for the command line.
//!
//! To use Blindsum from a program, depend on `blindsum-sdk`.

mod cli;
mod dashboard;
#[cfg(not(feature = "bench"))]
mod replica;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod replica;
mod show;

pub use cli::main;
