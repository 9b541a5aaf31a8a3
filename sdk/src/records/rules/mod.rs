//! Keys with a meaning: their one spelling, and the rules that cover them.
//!
//! A `path` is a node of a key type's tree, which `domain`, `ip` and `phone` read from text. A `rule`
//! is a path with what it covers. `staging` holds a list's rules until the `levels` have been chosen.
//! docs/formats.md has the grammars, on which every client must agree for ever.

mod domain;
mod ip;
mod levels;
mod path;
mod phone;
mod rule;
mod staging;
#[cfg(test)]
mod tests;

#[cfg(feature = "import")]
pub use domain::name as domain_name;
#[cfg(feature = "import")]
pub use ip::range_between;
pub use path::Path;
pub use rule::{Rule, candidates};
pub use staging::Staging;

/// Why some text is no key or rule of a type, with the remedy. It never quotes the text.
pub type Invalid = &'static str;
