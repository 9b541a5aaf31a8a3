//! The text of a statement, and its signature.

use std::{fmt, str::FromStr};

use super::{
    keys::{NAME, PublisherKey, SigningKey},
    note::{self, Signature},
};
use crate::{
    Digest, FormatError,
    codec::{at_most, serde_as_text},
    name,
};

const TITLE: &str = "blindsum statement 1";
const NEVER: &str = "never";

/// The largest sequence number or time, which a float holds exactly.
const LARGEST: u64 = (1 << 53) - 1;

/// A publisher's word that a dataset is at a version. One that exists has a valid signature, but
/// whether its publisher is the right one is for the reader to say.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Statement {
    dataset: String,
    version: Digest,
    sequence: u64,
    expires: Option<u64>,
    publisher: PublisherKey,
    signature: Vec<u8>,
}

impl Statement {
    /// Signs that `dataset` is at `version`.
    #[doc(hidden)]
    pub fn sign(
        key: &SigningKey,
        dataset: &str,
        version: Digest,
        sequence: u64,
        expires: Option<u64>,
    ) -> Result<Self, FormatError> {
        let publisher = key.publisher();
        let dataset = dataset.into();
        let mut statement =
            Self { dataset, version, sequence, expires, publisher, signature: Vec::new() };
        statement.check()?;
        statement.signature = key.sign(&statement.signed_text());
        Ok(statement)
    }

    /// The name of the dataset.
    pub fn dataset(&self) -> &str {
        &self.dataset
    }

    /// The version's id.
    pub fn version(&self) -> Digest {
        self.version
    }

    /// Of two statements, the one with the higher sequence counts.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// When it stops being valid, in seconds since 1970.
    pub fn expires(&self) -> Option<u64> {
        self.expires
    }

    /// Who signed it.
    pub fn publisher(&self) -> PublisherKey {
        self.publisher
    }

    fn check(&self) -> Result<(), FormatError> {
        name::check_dataset(&self.dataset)?;
        at_most(self.sequence, LARGEST, "a statement's sequence", "sign with a new key")?;
        at_most(self.expires.unwrap_or(0), LARGEST, "a statement's expiry", "give a shorter time")
    }

    fn signed_text(&self) -> String {
        let Self { dataset, version, sequence, publisher, .. } = self;
        let expires = self.expires.map_or(NEVER.into(), |time| time.to_string());
        format!(
            "{TITLE}\ndataset {dataset}\nversion {version}\nsequence {sequence}\nexpires {expires}\n\
             publisher {publisher}\n"
        )
    }

    /// Reads the signed text, in its one spelling. The result has no signature yet.
    fn read(text: &str) -> Option<Self> {
        let mut lines = text.lines().skip(1);
        let mut value = || lines.next()?.rsplit(' ').next();
        let dataset = value()?.into();
        let version = value()?.parse().ok()?;
        let sequence = value()?.parse().ok()?;
        let expires = value()?.parse().ok();
        let publisher = value()?.parse().ok()?;
        let statement =
            Self { dataset, version, sequence, expires, publisher, signature: Vec::new() };
        (statement.signed_text() == text).then_some(statement)
    }
}

/// The signed note, with the publisher's signature alone. Earlier releases read no other form.
impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let signature =
            Signature { name: NAME, key_id: self.publisher.id(), bytes: self.signature.clone() };
        f.write_str(&note::join(&self.signed_text(), &signature))
    }
}

impl FromStr for Statement {
    type Err = FormatError;

    /// Reads a signed note, and checks its publisher's signature. Those of other keys are dropped.
    fn from_str(note: &str) -> Result<Self, FormatError> {
        let malformed = || FormatError::UnknownFormat("statement");
        let (text, mut signatures) = note::split(note).ok_or_else(malformed)?;
        let mut statement = Self::read(text).ok_or_else(malformed)?;
        statement.check()?;

        let publisher = statement.publisher;
        let key_id = publisher.id();
        signatures.retain(|signature| signature.name == NAME && signature.key_id == key_id);
        let Some(first) = signatures.first() else {
            return Err(FormatError::Invalid(
                "the statement has no signature by its publisher; sign it again",
            ));
        };
        if !signatures.iter().all(|signature| publisher.verifies(text, &signature.bytes)) {
            return Err(FormatError::Invalid("the statement fails its signature; sign it again"));
        }
        statement.signature.clone_from(&first.bytes);
        Ok(statement)
    }
}

serde_as_text!(Statement);
