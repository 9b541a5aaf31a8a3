//! What the SDK and the replica need of this crate, beyond its public API.
//!
//! All of it may change with any release, so the SDK pins this crate's exact version. Rust keeps
//! a method with its type, so the internal methods of public types are marked `doc(hidden)` there.

pub mod dpf;
mod opening;
pub mod records;
#[cfg(feature = "sealing")]
pub mod seal;
pub mod secret;

pub use opening::{Holdings, Opening};

pub use crate::{
    description::Description,
    dimensions::{Dimensions, LONGEST_WINDOW},
    kernel::{Deals, Width, level_heap, release_free_heap},
    padded::PaddedHasher,
    query::{Form, Shard, Split},
    upload::{Contents, Listing},
};
