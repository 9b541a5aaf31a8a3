//! A publisher's signed word on which version of a dataset is current.
//!
//! A [`Statement`] is a C2SP signed note with one Ed25519 signature, so other tools can check it.

mod keys;
mod note;
mod statement;

pub use keys::{PublisherKey, SigningKey};
pub use statement::Statement;
