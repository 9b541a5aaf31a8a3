//! Keys with values, for private lookup. Nothing here touches the network.
//!
//! A publisher makes [`Records`] from pairs, from a folder, or with a [`Builder`], and changes
//! them with an [`Update`]. A reader gets a key's [`Value`]s, or for many keys their [`Lookups`].

mod builder;
mod data;
mod error;
#[cfg(feature = "import")]
pub mod import;
mod lookups;
mod merge;
mod output;
mod patch;
mod scratch;
mod sort;
#[cfg(test)]
mod tests;
mod update;
mod value;

pub(crate) use builder::check_sizes;
pub use builder::{Builder, Options};
pub use data::{Hotspot, Records};
pub use error::Error;
pub use lookups::{Lookup, Lookups, OtherCase};
pub(crate) use patch::{Patch, Patched};
pub use update::Update;
pub(crate) use value::Found;
pub use value::Value;
