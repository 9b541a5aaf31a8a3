//! The members of a JSON object, in order and with repeats, which a map would hide.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

/// Each name, with its value as it was written.
pub struct Members<'a, Name>(pub Vec<(Name, &'a RawValue)>);

impl<'a, Name: Deserialize<'a>> Deserialize<'a> for Members<'a, Name> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a, Name: Deserialize<'a>> Visitor<'a> for Members<'a, Name> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
