//! The `blindsum` command: a replica, its dashboard, a client for the command line, and a gateway.
//!
//! To use Blindsum from a program, depend on `blindsum-sdk`.

mod cli;
mod dashboard;
mod gateway;
#[cfg(not(feature = "bench"))]
mod replica;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod replica;
mod show;

pub use cli::main;
