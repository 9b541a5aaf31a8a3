//! Keys with values, for private lookup. Nothing here touches the network.
//!
//! A publisher makes [`Records`] from pairs, from a folder, or with a [`Builder`]. A reader gets a
//! key's [`Value`]s, or for many keys their [`Lookups`].

mod builder;
mod data;
mod error;
#[cfg(feature = "import")]
pub mod import;
mod lookups;
mod merge;
mod output;
mod scratch;
mod sort;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use builder::check_sizes;
pub use builder::{Builder, Options};
pub use data::{Hotspot, Records};
pub use error::Error;
pub use lookups::{Lookup, Lookups, OtherCase};
pub(crate) use value::Found;
pub use value::Value;
