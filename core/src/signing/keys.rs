//! A publisher's keys, and their text forms.

use std::{fmt, str::FromStr};

use aws_lc_rs::{
    digest::{SHA256, digest},
    signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use zeroize::Zeroizing;

use crate::{Digest, FormatError, codec::serde_as_text};

/// The name that every key has in a signed note.
pub(super) const NAME: &str = "blindsum";

/// The byte by which signed notes know Ed25519.
const ED25519_TYPE: u8 = 1;

const SECRET_PREFIX: &str = "PRIVATE+KEY+";

/// The public key by which readers know a publisher. As text it is `blindsum+ID+KEY`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublisherKey([u8; 32]);

/// A publisher's secret key. It prints nothing, and is zeroed on drop.
pub struct SigningKey(Zeroizing<[u8; 32]>);

impl PublisherKey {
    /// The key as 64 hexadecimal digits, which can stand in an address or a file's name.
    #[doc(hidden)]
    pub fn hex(&self) -> String {
        Digest::from_bytes(self.0).to_string()
    }

    /// What tells keys apart within a note. Anyone can make another key with the same id.
    pub(super) fn id(&self) -> [u8; 4] {
        let input = [NAME.as_bytes(), b"\n", &[ED25519_TYPE], &self.0].concat();
        *digest(&SHA256, &input).as_ref().first_chunk().expect("a hash has 32 bytes")
    }

    /// The check leaves out the cofactor, so a signature with a torsion part fails it.
    pub(super) fn verifies(&self, text: &str, signature: &[u8]) -> bool {
        UnparsedPublicKey::new(&ED25519, self.0).verify(text.as_bytes(), signature).is_ok()
    }

    /// `blindsum+ID+KEY` with this key's id, and with `bytes` for the key.
    fn text_with(&self, bytes: &[u8; 32]) -> String {
        let typed = Zeroizing::new([&[ED25519_TYPE], &bytes[..]].concat());
        let encoded = Zeroizing::new(BASE64_STANDARD.encode(&typed));
        format!("{NAME}+{:08x}+{}", u32::from_be_bytes(self.id()), *encoded)
    }
}

/// The key in `blindsum+ID+KEY`. The caller checks the rest by writing it out again.
fn key_in(text: &str) -> Option<Zeroizing<[u8; 32]>> {
    let encoded = text.splitn(3, '+').nth(2)?;
    let typed = Zeroizing::new(BASE64_STANDARD.decode(encoded).ok()?);
    typed.get(1..)?.try_into().ok().map(Zeroizing::new)
}

impl fmt::Display for PublisherKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text_with(&self.0))
    }
}

impl fmt::Debug for PublisherKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for PublisherKey {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        let text = text.trim();
        if text.starts_with(SECRET_PREFIX) {
            return Err(FormatError::Invalid("that is a secret key; give the public one"));
        }
        let key = key_in(text).map(|bytes| Self(*bytes));
        key.filter(|key| key.to_string() == text).ok_or(FormatError::Invalid(
            "a publisher's key looks like blindsum+ID+KEY, and this one is not whole; copy it again",
        ))
    }
}

serde_as_text!(PublisherKey);

impl SigningKey {
    /// A new key, from the operating system's randomness.
    pub fn generate() -> Result<Self, FormatError> {
        let mut seed = Zeroizing::new([0; 32]);
        aws_lc_rs::rand::fill(&mut seed[..]).map_err(|_| {
            FormatError::Invalid("the operating system has no random numbers; allow access to them")
        })?;
        Ok(Self(seed))
    }

    /// The key to give to readers.
    pub fn publisher(&self) -> PublisherKey {
        PublisherKey(self.pair().public_key().as_ref().try_into().expect("it has 32 bytes"))
    }

    /// The secret as one line of text, which `parse` reads.
    pub fn to_text(&self) -> Zeroizing<String> {
        let key = Zeroizing::new(self.publisher().text_with(&self.0));
        format!("{SECRET_PREFIX}{}", *key).into()
    }

    pub(super) fn sign(&self, text: &str) -> Vec<u8> {
        self.pair().sign(text.as_bytes()).as_ref().to_vec()
    }

    fn pair(&self) -> Ed25519KeyPair {
        Ed25519KeyPair::from_seed_unchecked(&self.0[..]).expect("any 32 bytes are a seed")
    }
}

impl fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SigningKey(secret)")
    }
}

impl FromStr for SigningKey {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        // An editor may have added a byte-order mark to the key's file.
        let text = text.trim_start_matches('\u{feff}').trim();
        let key = text.strip_prefix(SECRET_PREFIX).and_then(key_in).map(Self);
        key.filter(|key| *key.to_text() == text).ok_or(FormatError::Invalid(
            "a secret key looks like PRIVATE+KEY+blindsum+ID+KEY; give the one that was generated",
        ))
    }
}
