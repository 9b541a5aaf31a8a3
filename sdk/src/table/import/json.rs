//! Weights in JSON, read digit for digit rather than through a float.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::{
    Limits, Options,
    error::{Fault, Result},
    lines::Lines,
    parse_weight,
    source::Source,
    weights,
    wording::names_labels,
};
use crate::table::{Decimal, Error, Weights};

/// The functions, or nothing if the text is not meant as JSON.
pub(super) fn functions(source: &Source, options: &Options) -> Result<Option<Vec<Weights>>> {
    let mut lines = Lines::new(source, options)?;
    let mut text = Zeroizing::new(String::new());
    while let Some(line) = lines.next()? {
        // JSON has no comments or code fences, but files that people edit and paste do.
        let aside = ["```", "//", "#"].iter().any(|mark| line.trim_start().starts_with(mark));
        text.push_str(if aside { "" } else { line });
        text.push('\n');
        Fault::limit("bytes of JSON", text.len() as u64, Limits::LABEL_BYTES)?;
        if !aside && !line.trim().is_empty() && opens_json(&text) == Some(false) {
            return Ok(None);
        }
    }
    if opens_json(&text) != Some(true) {
        return Ok(None);
    }
    // The parser's own messages quote their input.
    let json = serde_json::from_str(&text).map_err(|e| Fault::Json.at(e.line() as u64))?;
    let members = members(json)?;
    let nested = |(_, value): &(String, &RawValue)| value.get().starts_with(['{', '[']);
    let functions = if members.iter().any(nested) {
        let named =
            |(name, value): (String, _)| Ok(function(self::members(value)?, options)?.named(name));
        members.into_iter().map(named).collect::<Result<_>>()?
    } else {
        vec![function(members, options)?]
    };
    Ok(Some(functions))
}

/// Whether the text starts as an object or a list of records does, once it is long enough to say.
fn opens_json(text: &str) -> Option<bool> {
    let mut characters = text.trim_start().chars().filter(|c| !c.is_whitespace());
    match characters.next()? {
        '[' => characters.next().map(|second| "{[]".contains(second)),
        first => Some(first == '{'),
    }
}

fn function(terms: Vec<(String, &RawValue)>, options: &Options) -> Result<Weights> {
    let mut function = Weights::empty();
    for (series, value) in terms {
        let weight = match serde_json::from_str::<Option<String>>(value.get()) {
            Ok(None) => None,
            Ok(Some(text)) => Some(parse_weight(&series, &Zeroizing::new(text), options)?),
            Err(_) => match value.get().parse::<Decimal>() {
                Ok(weight) => Some(weight),
                Err(_) => return Err(Error::InvalidWeight { series }.into()),
            },
        };
        weights::add(&mut function, &series, weight)?;
    }
    Ok(function)
}

/// The members of an object, or of a list of `[name, value]` pairs or of records.
fn members(json: &RawValue) -> Result<Vec<(String, &RawValue)>> {
    if let Ok(Object(members)) = serde_json::from_str(json.get()) {
        return Ok(members);
    }
    let items: Vec<&RawValue> = serde_json::from_str(json.get()).map_err(|_| Fault::Json)?;
    items.into_iter().map(|item| pair(item).ok_or(Fault::Json.into())).collect()
}

/// Reads `["AAPL", 0.6]` or `{"series": "AAPL", "weight": 0.6}`.
fn pair(item: &RawValue) -> Option<(String, &RawValue)> {
    let Ok(Object(members)) = serde_json::from_str(item.get()) else {
        return serde_json::from_str(item.get()).ok();
    };
    let is_weight = |key: &str| key.trim().eq_ignore_ascii_case("weight");
    let (name, weight) = match members.as_slice() {
        [first, second] if is_weight(&first.0) || names_labels(second.0.trim()) => (second, first),
        [first, second] => (first, second),
        _ => (
            members.iter().find(|(key, _)| names_labels(key.trim()))?,
            members.iter().find(|(key, _)| is_weight(key))?,
        ),
    };
    Some((serde_json::from_str(name.1.get()).ok()?, weight.1))
}

/// An object's members in order. A map would hide a series that is named twice.
struct Object<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
