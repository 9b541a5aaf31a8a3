//! What an entry is about: an exact key, or a rule.

use blindsum_core::internal::records::{KeyType, Keying};
use zeroize::Zeroizing;

use super::rules::Rule;

/// The kind that an exact key has in place of a rule's.
pub const EXACT_KIND: u8 = 0;

/// A kind, and then a key as it is compared or a rule's path.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Subject(Vec<u8>);

impl Subject {
    pub fn of_key(keying: &Keying, key: &str) -> Self {
        Self([&[EXACT_KIND], keying.canonical(key).as_bytes()].concat())
    }

    pub fn of_rule(rule: &Rule) -> Self {
        Self(rule.to_bytes())
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn kind(&self) -> u8 {
        self.0[0]
    }

    pub fn to_rule(&self, key_type: KeyType) -> Rule {
        Rule::from_bytes(key_type, &self.0)
    }

    /// What is evaluated for it under a seal.
    pub fn input(&self, key_type: Option<KeyType>) -> Zeroizing<Vec<u8>> {
        seal_input(key_type, &self.0[1..])
    }

    /// What messages call it, in fewer than 256 bytes.
    pub fn name(&self, key_type: Option<KeyType>) -> String {
        let mut name = match key_type {
            Some(key_type) => self.to_rule(key_type).to_string(),
            None => String::from_utf8_lossy(&self.0[1..]).into_owned(),
        };
        name.truncate(name.floor_char_boundary(u8::MAX.into()));
        name
    }
}

/// The input of the OPRF for a key or a path. Its first byte keeps those of two types apart.
pub fn seal_input(key_type: Option<KeyType>, content: &[u8]) -> Zeroizing<Vec<u8>> {
    [&[key_type.map_or(0, |key_type| key_type as u8)], content].concat().into()
}
