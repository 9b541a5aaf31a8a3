//! From a key to its fingerprint. Every client must do exactly this, for ever.

use std::{borrow::Cow, fmt};

use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::{KeyType, Levels};

/// The bytes of a rule's fingerprint that come from its anchor. They hold the number of any bucket.
const ANCHOR_BYTES: usize = 3;

/// The first 128 bits of a key's hash. Its leading bits name the key's bucket, so a replica can
/// tell that an entry is in its place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct Fingerprint(u128);

impl Fingerprint {
    /// Its size in an entry.
    pub const BYTES: usize = 16;

    /// The fingerprint that is stored as `bytes`.
    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> Self {
        Self(u128::from_be_bytes(bytes))
    }

    /// The stored form, which sorts as fingerprints do.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        self.0.to_be_bytes()
    }

    /// The part that the rules with one anchor share.
    pub fn anchor_part(self) -> u128 {
        self.0 >> (8 * (Self::BYTES - ANCHOR_BYTES))
    }

    /// The rest, which tells a rule from the others under any levels.
    pub fn own_part(self) -> u128 {
        self.0 << (8 * ANCHOR_BYTES)
    }

    /// This fingerprint, moved to the bucket of `anchor`.
    #[must_use]
    pub fn under(self, anchor: Self) -> Self {
        let mut bytes = self.to_bytes();
        bytes[..ANCHOR_BYTES].copy_from_slice(&anchor.to_bytes()[..ANCHOR_BYTES]);
        Self::from_bytes(bytes)
    }

    /// Its bucket among 2^`depth`.
    pub fn bucket(self, depth: u8) -> usize {
        self.0.unbounded_shr(128 - u32::from(depth)) as usize
    }
}

impl zeroize::DefaultIsZeroes for Fingerprint {}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Fingerprint(secret)")
    }
}

/// How a dataset's keys are hashed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Keying {
    salt: String,
    ignore_case: bool,
    /// With these, the keys are rules of a key type.
    levels: Option<Levels>,
    /// With this public key, fingerprints come from the OPRF in place of the hash.
    seal: Option<[u8; 32]>,
    /// The hash of the salt.
    hash_key: [u8; 32],
}

impl Keying {
    /// Hashes keys under `salt`, and with `ignore_case` lowers their ASCII letters first.
    pub fn new(salt: &str, ignore_case: bool) -> Self {
        let hash_key = blake3::hash(salt.as_bytes()).into();
        Self { salt: salt.into(), ignore_case, levels: None, seal: None, hash_key }
    }

    /// Hashes the rules of a key type under `salt`.
    pub fn with_levels(salt: &str, levels: Levels) -> Self {
        Self { levels: Some(levels), ..Self::new(salt, false) }
    }

    /// This keying, under the seal with the `public` key if there is one.
    #[must_use]
    pub fn with_seal(self, public: Option<[u8; 32]>) -> Self {
        Self { seal: public, ..self }
    }

    /// The public key of the seal, if the records are sealed.
    pub fn seal(&self) -> Option<&[u8; 32]> {
        self.seal.as_ref()
    }

    /// What the keys mean, unless they are exact.
    pub fn key_type(&self) -> Option<KeyType> {
        self.levels.as_ref().map(Levels::key_type)
    }

    /// The key type and its levels, unless keys are exact.
    pub fn levels(&self) -> Option<&Levels> {
        self.levels.as_ref()
    }

    /// Whether a key's fingerprint is simply its hash, as in the first format of headers.
    pub fn is_plain(&self) -> bool {
        self.levels.is_none() && self.seal.is_none()
    }

    /// The buckets that a lookup fetches for one key.
    pub fn rows(&self) -> usize {
        self.levels.as_ref().map_or(1, Levels::rows)
    }

    /// A fingerprint in the bucket of the rules whose anchor is `path`.
    pub fn hash_anchor(&self, path: &[u8]) -> Fingerprint {
        Fingerprint::from_bytes(self.hash_path(0, path))
    }

    /// The fingerprint of a rule of some `kind`, which is not 0, at `path`.
    pub fn hash_rule(&self, anchor: Fingerprint, kind: u8, path: &[u8]) -> Fingerprint {
        Fingerprint::from_bytes(self.hash_path(kind, path)).under(anchor)
    }

    fn hash_path(&self, kind: u8, path: &[u8]) -> [u8; Fingerprint::BYTES] {
        let hash =
            blake3::Hasher::new_keyed(&self.hash_key).update(&[kind]).update(path).finalize();
        *hash.as_bytes().first_chunk().expect("a hash has 32 bytes")
    }

    /// The salt.
    pub fn salt(&self) -> &str {
        &self.salt
    }

    /// Whether keys that differ only in the case of ASCII letters are the same.
    pub fn ignores_case(&self) -> bool {
        self.ignore_case
    }

    /// An exact `key` as it is compared. A sealed header cannot say whether space around keys counts, so
    /// there it never does.
    pub fn canonical<'k>(&self, key: &'k str) -> Cow<'k, str> {
        let mut key = composed(if self.seal.is_some() { key.trim() } else { key });
        if self.ignore_case && key.bytes().any(|byte| byte.is_ascii_uppercase()) {
            key.to_mut().make_ascii_lowercase();
        }
        key
    }

    /// The fingerprint of an exact `key` with no seal, and what it adds to the counts of spellings.
    pub fn hash(&self, key: &str) -> (Fingerprint, Spelling) {
        let key = self.canonical(key);
        let hash = blake3::keyed_hash(&self.hash_key, key.as_bytes());
        let start = hash.as_bytes().first_chunk().expect("a hash has 32 bytes");
        (Fingerprint::from_bytes(*start), Spelling::of(&key, self.ignore_case))
    }
}

/// `text` in Unicode's NFC.
fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes {
        return text.into();
    }
    text.nfc().collect()
}

/// How many keys are spelt in each of three ways. Keys are not stored, so this is how a reader can
/// tell that its own is spelt as none of them is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Spelling {
    /// The keys with a letter from a to z, or 0 where case is ignored.
    pub lower: u64,
    /// The keys with a letter from A to Z, or 0 where case is ignored.
    pub upper: u64,
    /// The keys that start or end with white space.
    pub spaced: u64,
}

impl Spelling {
    fn of(key: &str, ignore_case: bool) -> Self {
        let has = |letter: fn(&u8) -> bool| !ignore_case && key.as_bytes().iter().any(letter);
        Self {
            lower: has(u8::is_ascii_lowercase).into(),
            upper: has(u8::is_ascii_uppercase).into(),
            spaced: (key.trim().len() < key.len()).into(),
        }
    }

    /// These counts, and those of `more` keys.
    #[must_use]
    pub fn plus(self, more: Self) -> Self {
        Self {
            lower: self.lower + more.lower,
            upper: self.upper + more.upper,
            spaced: self.spaced + more.spaced,
        }
    }

    /// These counts, without those of `fewer` keys.
    #[must_use]
    pub fn minus(self, fewer: Self) -> Self {
        Self {
            lower: self.lower.saturating_sub(fewer.lower),
            upper: self.upper.saturating_sub(fewer.upper),
            spaced: self.spaced.saturating_sub(fewer.spaced),
        }
    }
}
