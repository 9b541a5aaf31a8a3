//! What a dataset's current version must be for a change to go ahead.

use blindsum_core::Digest;

use super::{Error, Result};

/// What a caller demands of the current version.
pub enum Condition {
    Always,
    Exists,
    OneOf(Vec<Digest>),
}

impl Condition {
    pub fn check(&self, current: Option<Digest>) -> Result<()> {
        let holds = match self {
            Self::Always => true,
            Self::Exists => current.is_some(),
            Self::OneOf(versions) => current.is_some_and(|current| versions.contains(&current)),
        };
        if holds { Ok(()) } else { Err(Error::OtherVersion(current)) }
    }
}

/// What a commit builds on.
#[derive(Clone, Copy)]
pub enum Base<'a> {
    /// A publisher's condition. It is waived once the offered version is current, so that an offer
    /// can be repeated.
    Matching(&'a Condition),
    /// The version from which this replica derived an edit.
    Exactly(Option<Digest>),
}

impl Base<'_> {
    pub fn check(self, current: Option<Digest>, offered: Digest) -> Result<()> {
        match self {
            Self::Matching(_) if current == Some(offered) => Ok(()),
            Self::Matching(condition) => condition.check(current),
            Self::Exactly(expected) if expected == current => Ok(()),
            Self::Exactly(_) => Err(Error::BaseChanged),
        }
    }
}
