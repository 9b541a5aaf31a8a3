//! Keys with values, for private lookup. Nothing here touches the network.
//!
//! A publisher makes [`Records`] from pairs, from a folder, or with a [`Builder`], and changes
//! them with an [`Update`]. A reader gets a key's [`Value`]s, or for many keys their [`Lookups`].

mod builder;
mod change;
mod data;
mod error;
mod hotspot;
#[cfg(feature = "import")]
pub mod import;
mod lookups;
mod merge;
mod output;
mod patch;
mod placing;
pub(crate) mod rules;
mod scratch;
mod seal;
mod sort;
mod staging;
mod subject;
#[cfg(test)]
mod tests;
mod update;
mod value;

pub use blindsum_core::internal::{records::KeyType, seal::SealKey};
pub(crate) use builder::check_sizes;
pub use builder::{Builder, Options};
pub(crate) use change::has_uncovered_keys;
pub use data::Records;
pub use error::Error;
pub use hotspot::Hotspot;
pub(crate) use lookups::Outcome;
pub use lookups::{Lookup, Lookups, OtherCase};
pub(crate) use patch::{Patch, Patched};
pub use seal::Seal;
pub(crate) use subject::{EXACT_KIND, seal_input};
pub use update::Update;
pub use value::Value;
pub(crate) use value::{Found, Opener};
