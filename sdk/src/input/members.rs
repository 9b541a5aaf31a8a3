//! The parts of a JSON array or object, in order and with the repeats that a map would hide.
//!
//! Each part takes many times the memory of a text such as `0,`. So these keep one more than the
//! caller allows, which lets it tell, and pass over the rest.

use std::{fmt, marker::PhantomData};

use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

/// The elements as they were written, or nothing if this is no array.
pub fn elements(array: &RawValue, most: usize) -> Option<Vec<&RawValue>> {
    serde_json::Deserializer::from_str(array.get()).deserialize_seq(Elements { most }).ok()
}

/// Each name with its value as it was written, or nothing if this is no object.
pub fn members<'a, Name: Deserialize<'a>>(
    object: &'a RawValue,
    most: usize,
) -> Option<Vec<(Name, &'a RawValue)>> {
    let visitor = Members { most, name: PhantomData };
    serde_json::Deserializer::from_str(object.get()).deserialize_map(visitor).ok()
}

struct Elements {
    most: usize,
}

impl<'a> Visitor<'a> for Elements {
    type Value = Vec<&'a RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Result<Self::Value, A::Error> {
        let mut elements = Vec::new();
        while let Some(element) = array.next_element()? {
            elements.push(element);
            if elements.len() > self.most {
                return IgnoredAny.visit_seq(array).map(|_| elements);
            }
        }
        Ok(elements)
    }
}

struct Members<Name> {
    most: usize,
    name: PhantomData<Name>,
}

impl<'a, Name: Deserialize<'a>> Visitor<'a> for Members<Name> {
    type Value = Vec<(Name, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = object.next_entry()? {
            members.push(member);
            if members.len() > self.most {
                return IgnoredAny.visit_map(object).map(|_| members);
            }
        }
        Ok(members)
    }
}
