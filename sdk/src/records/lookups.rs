//! What some keys were found to have.

use std::{fmt, sync::Arc};

use blindsum_core::internal::records::{Header, Spelling};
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
    pub(crate) keys: Arc<Zeroizing<Vec<String>>>,
    pub(crate) outcomes: Vec<Outcome>,
    pub(crate) report: Report,
}

/// What the search found for one key.
#[derive(Clone, Default)]
pub(crate) struct Outcome {
    /// Its entry, if it is listed.
    pub entry: Option<Arc<Found>>,
    /// The spelling of the rule that decided.
    pub rule: Option<Zeroizing<String>>,
    /// Why the key is not of the records' type.
    pub error: Option<String>,
}

/// The result for one key.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Lookup<'a> {
    /// The key, as it was given.
    pub key: &'a str,
    /// Its values, or `None` if it is proved to be absent or has an [`error`](Self::error). A member of
    /// a plain list has no values.
    pub values: Option<&'a [Value]>,
    /// In records with a key type, the rule that decided, in its one spelling. It may be an exception.
    pub rule: Option<&'a str>,
    /// Why the key is not of the records' type, so that it is neither listed nor absent. Only
    /// [`lookup_each`](crate::RemoteRecords::lookup_each) gives such results.
    pub error: Option<&'a str>,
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
        (0..self.keys.len()).map(|place| self.at(place))
    }

    /// The result for the key at `place`. It decodes the values of no other key.
    #[doc(hidden)]
    pub fn at(&self, place: usize) -> Lookup<'_> {
        let outcome = &self.outcomes[place];
        Lookup {
            key: &self.keys[place],
            values: outcome.entry.as_ref().map(|entry| entry.listed(self.columns().len())),
            rule: outcome.rule.as_ref().map(|rule| rule.as_str()),
            error: self.error_at(place),
        }
    }

    /// Why the key at `place` is not of the records' type. This decodes no value.
    #[doc(hidden)]
    pub fn error_at(&self, place: usize) -> Option<&str> {
        self.outcomes[place].error.as_deref()
    }

    /// Each key with what was found for it.
    pub(super) fn undecoded(&self) -> impl ExactSizeIterator<Item = (&str, &Outcome)> + Clone {
        self.keys.iter().map(String::as_str).zip(&self.outcomes)
    }

    /// Each key that is not of the records' type, with the reason. This decodes no value.
    pub fn errors(&self) -> impl Iterator<Item = (&str, &str)> {
        self.undecoded().filter_map(|(key, outcome)| Some((key, outcome.error.as_deref()?)))
    }

    pub(super) fn columns(&self) -> &[String] {
        self.header.layout().values.columns()
    }

    /// How many of the keys were found. This decodes no value.
    pub fn found(&self) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.entry.is_some()).count()
    }

    /// Says if a key may have been missed only for its case, as a hash is that was typed in the
    /// other one.
    pub fn other_case(&self) -> Option<OtherCase> {
        let Spelling { lower, upper, .. } = self.header.spelling();
        let missed_with = |letter: fn(&u8) -> bool| {
            let mut missed = self.undecoded().filter(|(_, outcome)| outcome.entry.is_none());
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
