//! Keys with a meaning: their one spelling, and the rules that cover them.
//!
//! A `path` is a node of a key type's tree, which `domain`, `ip` and `phone` read from text. A `rule`
//! is a path with what it covers. `levels` chooses the depths at which a lookup fetches a bucket.
//! docs/formats.md has the grammars, on which every client must agree for ever.

mod domain;
mod ip;
mod levels;
mod path;
mod phone;
mod rule;
#[cfg(test)]
mod tests;

#[cfg(feature = "import")]
pub use domain::name as domain_name;
#[cfg(feature = "import")]
pub use ip::range_between;
pub use levels::{Sampled, choose as choose_levels};
pub use path::Path;
pub use rule::{Rule, candidates};

/// Why some text is no key or rule of a type, with the remedy. It never quotes the text.
pub type Invalid = &'static str;
