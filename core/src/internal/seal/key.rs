//! A publisher's seal key, and its text form.

use std::{fmt, str::FromStr};

use base64::{Engine, prelude::BASE64_STANDARD};
use rand_core::{OsRng, RngCore};
use zeroize::Zeroizing;

use super::NO_RANDOMNESS;
use crate::{Digest, FormatError};

const PREFIX: &str = "PRIVATE+SEAL+";

/// The secret with which a publisher seals records. It prints nothing, and is zeroed on drop.
pub struct SealKey(pub(super) Zeroizing<[u8; 32]>);

impl SealKey {
    /// A new key, from the operating system's randomness.
    pub fn generate() -> Result<Self, FormatError> {
        let mut seed = Zeroizing::new([0; 32]);
        OsRng.try_fill_bytes(&mut seed[..]).map_err(|_| NO_RANDOMNESS)?;
        Ok(Self(seed))
    }

    /// The secret as one line of text, which `parse` reads.
    pub fn to_text(&self) -> Zeroizing<String> {
        // The start of the hash shows a key that was copied wrongly.
        let check = Digest::of(&self.0[..]).to_string();
        let encoded = Zeroizing::new(BASE64_STANDARD.encode(&self.0[..]));
        [PREFIX, &check[..8], "+", &encoded].concat().into()
    }
}

impl fmt::Debug for SealKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SealKey(secret)")
    }
}

impl FromStr for SealKey {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        // An editor may have added a byte-order mark to the key's file.
        let text = text.trim_start_matches('\u{feff}').trim();
        seed_in(text).map(Self).filter(|key| *key.to_text() == text).ok_or(FormatError::Invalid(
            "a seal key looks like PRIVATE+SEAL+CHECK+KEY; give the one that `blindsum keygen --seal` made",
        ))
    }
}

fn seed_in(text: &str) -> Option<Zeroizing<[u8; 32]>> {
    let (_, encoded) = text.strip_prefix(PREFIX)?.split_once('+')?;
    let bytes = Zeroizing::new(BASE64_STANDARD.decode(encoded).ok()?);
    bytes[..].try_into().ok().map(Zeroizing::new)
}
