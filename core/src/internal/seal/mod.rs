//! Sealed records, which can be read only one key at a time, with the publisher's leave.
//!
//! The function is the verifiable OPRF of RFC 9497, with ristretto255 and SHA-512. A publisher derives a
//! [`DatasetKey`] from its [`SealKey`], and evaluates each key of its list. A reader sends its keys
//! [`Blinded`] to the replica that has the seal key. Either way a key gives a [`Secret`], from which its
//! entry's fingerprint and cipher follow.

mod key;
mod oprf;
mod secret;
#[cfg(test)]
mod tests;

pub use key::SealKey;
pub use oprf::{
    Blinded, DatasetKey, ELEMENT_BYTES, MOST_ELEMENTS, MOST_INPUT_BYTES, count_elements,
};
pub use secret::Secret;

use crate::FormatError;

const NO_RANDOMNESS: FormatError =
    FormatError::Invalid("the operating system has no random numbers; allow access to them");
