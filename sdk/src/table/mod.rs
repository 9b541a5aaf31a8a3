//! Tables of exact decimals, and weighted sums over them. Nothing here touches the network.
//!
//! A publisher builds a [`Table`], in memory or with the `import` feature from a file. A reader
//! states a function as [`Weights`], and gets its value in every row as [`Sums`].

mod data;
mod decimal;
mod encoding;
mod error;
#[cfg(feature = "import")]
pub mod import;
mod names;
mod output;
mod plot;
mod repeats;
mod series;
pub(crate) mod span;
mod sums;
#[cfg(test)]
pub(crate) mod tests;
mod unknown;
mod weights;

pub use data::Table;
pub use decimal::{Decimal, ParseDecimalError};
pub use encoding::Encoding;
pub use error::Error;
pub(crate) use names::Names;
pub use repeats::Repeats;
pub use sums::{Missing, Row, Sums};
pub use unknown::LeftOut;
pub(crate) use unknown::explain;
pub use weights::Weights;
