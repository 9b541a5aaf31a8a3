//! Weights in JSON, read digit for digit rather than through a float.

use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::term;
use crate::{
    input::{self, Lines, Source, limits},
    table::{
        Decimal, Error, Weights,
        import::{
            error::{Fault, Result},
            options::{Limits, Options},
            wording::names_labels,
        },
    },
};

/// A name, and its value as it was written.
type Member<'a> = (String, &'a RawValue);

/// The functions, or nothing if the text is not meant as JSON.
pub fn functions(source: &Source, options: &Options) -> Result<Option<Vec<Weights>>> {
    let Some(text) = read_text(source, options)? else { return Ok(None) };
    // The parser's own messages quote their input.
    let json = serde_json::from_str(&text).map_err(|error| Fault::Json.at(error.line() as u64))?;
    let outer = members(json, options)?;
    let is_nested = outer.iter().any(|(_, value)| value.get().starts_with(['{', '[']));
    if !is_nested {
        return Ok(Some(vec![function(outer, options)?]));
    }
    let mut functions = Vec::new();
    for (name, value) in outer {
        let terms = members(value, options)?;
        functions.push(function(terms, options)?.named(name));
    }
    Ok(Some(functions))
}

/// The whole text, or nothing as soon as it is seen not to be JSON.
fn read_text(source: &Source, options: &Options) -> Result<Option<Zeroizing<String>>> {
    let mut lines = Lines::new(source, options.input())?;
    let mut text = Zeroizing::new(String::new());
    while let Some(line) = lines.next()? {
        // JSON has no comments or code fences, but files that people edit and paste do.
        let aside = ["```", "//", "#"].iter().any(|mark| line.trim_start().starts_with(mark));
        text.push_str(if aside { "" } else { line });
        text.push('\n');
        limits::check("bytes of JSON", text.len() as u64, Limits::LABEL_BYTES)?;
        if !aside && !line.trim().is_empty() && opens_json(&text) == Some(false) {
            return Ok(None);
        }
    }
    let is_json = opens_json(&text) == Some(true);
    Ok(is_json.then_some(text))
}

/// Whether the text starts as an object or a list of records does, once it is long enough to say.
fn opens_json(text: &str) -> Option<bool> {
    let mut characters = text.trim_start().chars().filter(|c| !c.is_whitespace());
    match characters.next()? {
        '[' => characters.next().map(|second| "{[]".contains(second)),
        first => Some(first == '{'),
    }
}

fn function(terms: Vec<Member>, options: &Options) -> Result<Weights> {
    let mut function = Weights::empty();
    for (series, value) in terms {
        let weight = match serde_json::from_str::<Option<String>>(value.get()) {
            Ok(None) => None,
            Ok(Some(text)) => Some(term::parse(&series, &Zeroizing::new(text), options)?),
            Err(_) => match value.get().parse::<Decimal>() {
                Ok(weight) => Some(weight),
                Err(_) => return Err(Error::InvalidWeight { series }.into()),
            },
        };
        term::add(&mut function, &series, weight, false, options)?;
    }
    Ok(function)
}

/// The members of an object, or of a list of `[name, value]` pairs or of records.
fn members<'a>(json: &'a RawValue, options: &Options) -> Result<Vec<Member<'a>>> {
    // More weights than a table can have series are of use only if some are left out or merged.
    let may_shrink = options.skip_unknown || options.repeats.is_some();
    let most = if may_shrink { usize::MAX } else { limits::WIDTH };
    if let Some(members) = input::members(json, most) {
        limits::check("weights", members.len() as u64, most as u64)?;
        return Ok(members);
    }
    let items = input::elements(json, most).ok_or(Fault::Json)?;
    limits::check("weights", items.len() as u64, most as u64)?;
    items.into_iter().map(|item| pair(item).ok_or(Fault::Json.into())).collect()
}

/// Reads `["AAPL", 0.6]` or `{"series": "AAPL", "weight": 0.6}`.
fn pair(item: &RawValue) -> Option<Member<'_>> {
    let Some(members) = input::members::<String>(item, limits::WIDTH) else {
        return serde_json::from_str(item.get()).ok();
    };
    let is_weight = |key: &str| key.trim().eq_ignore_ascii_case("weight");
    let is_series = |key: &str| names_labels(key.trim());
    let (series, weight) = match members.as_slice() {
        [(first_key, first), (second_key, second)] => {
            let reversed = is_weight(first_key) || is_series(second_key);
            if reversed { (second, first) } else { (first, second) }
        }
        _ => {
            let (_, series) = members.iter().find(|(key, _)| is_series(key))?;
            let (_, weight) = members.iter().find(|(key, _)| is_weight(key))?;
            (series, weight)
        }
    };
    let series = serde_json::from_str(series.get()).ok()?;
    Some((series, weight))
}
