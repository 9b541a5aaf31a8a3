//! Walks a JSON list without building it in memory.

use std::fmt;

use serde::{
    Deserializer,
    de::{Error as _, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::FormatError;

/// Gives `visit` the text of each item of `list`, until it refuses one. What is no list gets the
/// error `not_a_list`.
pub(super) fn for_each(
    list: &RawValue,
    not_a_list: FormatError,
    visit: impl FnMut(&RawValue) -> Result<(), FormatError>,
) -> Result<(), FormatError> {
    let mut refusal = None;
    let walked = list.deserialize_seq(Walk { visit, refusal: &mut refusal });
    walked.map_err(|_| refusal.unwrap_or(not_a_list))
}

struct Walk<'a, F> {
    visit: F,
    /// Why `visit` stopped the walk. serde's own error could carry only a text.
    refusal: &'a mut Option<FormatError>,
}

impl<'de, F: FnMut(&RawValue) -> Result<(), FormatError>> Visitor<'de> for Walk<'_, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            if let Err(refusal) = (self.visit)(item) {
                *self.refusal = Some(refusal);
                return Err(A::Error::custom("refused"));
            }
        }
        Ok(())
    }
}
