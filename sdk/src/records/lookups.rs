//! What some keys were found to have.

use std::{fmt, sync::Arc};

use blindsum_core::records::{Header, Spelling};
use zeroize::Zeroizing;

use super::{Found, Value};
use crate::Report;

/// Keys count as being in one case while no more than one in this many has the other. A list of
/// hashes may well hold a stray heading.
const STRAYS: u64 = 100;

/// The verified result for each key of a batch, in the order that they were given.
#[derive(Clone)]
pub struct Lookups {
    pub(crate) header: Arc<Header>,
    pub(crate) keys: Zeroizing<Vec<String>>,
    pub(crate) entries: Vec<Option<Arc<Found>>>,
    pub(crate) report: Report,
}

/// The result for one key.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Lookup<'a> {
    /// The key, as it was given.
    pub key: &'a str,
    /// Its values, or `None` if it is proved to be absent. A member of a plain list has no values.
    pub values: Option<&'a [Value]>,
}

/// The case of a dataset's keys, where a key that was not found has letters of the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OtherCase {
    /// The dataset's keys are in upper case.
    Upper,
    /// The dataset's keys are in lower case.
    Lower,
}

/// Prints `upper` or `lower`.
impl fmt::Display for OtherCase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Upper => "upper",
            Self::Lower => "lower",
        })
    }
}

impl Lookups {
    /// The result for each key, repeats included.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Lookup<'_>> + Clone {
        let columns = self.columns().len();
        self.undecoded().map(move |(key, entry)| Lookup {
            key,
            values: entry.map(|entry| entry.listed(columns)),
        })
    }

    /// Each key with its entry, if it was found.
    pub(super) fn undecoded(
        &self,
    ) -> impl ExactSizeIterator<Item = (&str, Option<&Found>)> + Clone {
        let results = self.keys.iter().zip(&self.entries);
        results.map(|(key, entry)| (key.as_str(), entry.as_deref()))
    }

    pub(super) fn columns(&self) -> &[String] {
        self.header.layout().values.columns()
    }

    /// How many of the keys were found. This decodes no value.
    pub fn found(&self) -> usize {
        self.entries.iter().flatten().count()
    }

    /// Says if a key may have been missed only for its case, as a hash is that was typed in the
    /// other one.
    pub fn other_case(&self) -> Option<OtherCase> {
        let Spelling { lower, upper, .. } = self.header.spelling();
        let missed_with = |letter: fn(&u8) -> bool| {
            let mut missed = self.undecoded().filter(|(_, entry)| entry.is_none());
            missed.any(|(key, _)| key.as_bytes().iter().any(letter))
        };
        let is_rare = |few: u64, many: u64| many > 0 && few <= many / STRAYS;
        if is_rare(lower, upper) && missed_with(u8::is_ascii_lowercase) {
            Some(OtherCase::Upper)
        } else if is_rare(upper, lower) && missed_with(u8::is_ascii_uppercase) {
            Some(OtherCase::Lower)
        } else {
            None
        }
    }

    /// What the lookups cost, and which replicas were at fault.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl fmt::Debug for Lookups {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lookups").field("report", &self.report).finish_non_exhaustive()
    }
}

impl fmt::Debug for Lookup<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Lookup(secret)")
    }
}
