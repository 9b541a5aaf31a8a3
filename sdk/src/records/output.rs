//! Writes lookups as CSV or JSON. No value can make this fail, or it would fail only on a hit.
//!
//! Output can be far larger than the entries, since JSON repeats the columns' names for each value.
//! So it is written a cell at a time.

use std::io::{self, Write};

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::internal::records::Values;

use super::{Lookups, Value};
use crate::escape::{csv_text, json_text};

impl Lookups {
    /// Writes the keys that were found, with a line for each of their values, under a header. With
    /// none found it writes nothing.
    ///
    /// Control characters are spelt out, text that a spreadsheet would run as a formula gets a
    /// leading apostrophe, and a file that is not UTF-8 is `base64:` and its encoding.
    /// [`write_json`](Self::write_json) keeps every value exactly.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        if self.found() == 0 {
            return Ok(());
        }
        match &self.header.layout().values {
            Values::Bytes => write_line(&mut out, "key", ["value"])?,
            values => write_line(&mut out, "key", values.columns())?,
        }
        for (key, outcome) in self.undecoded() {
            let Some(entry) = &outcome.entry else { continue };
            if self.header.layout().values == Values::None {
                writeln!(out, "{}", csv_text(key))?;
            }
            for value in entry.values(self.columns().len()) {
                match value.text() {
                    Some(text) => write_line(&mut out, key, [text])?,
                    None if self.columns().is_empty() => {
                        write_line(&mut out, key, [format!("base64:{}", encoded(&value))])?;
                    }
                    None => write_line(&mut out, key, value.cells())?,
                }
            }
        }
        Ok(())
    }

    /// Writes `{"results": [{"key": .., "found": .., "values": [..]}, ..]}`, with a result for each
    /// key in order.
    ///
    /// A value is a string, or where there are several columns an object. A file that is not UTF-8
    /// is `{"base64": ..}`. With a key type a result also has `"rule"`, or else only `"key"` and `"error"`.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        Self::write_json_of((0..self.keys.len()).map(|place| (self, place)), out)
    }

    /// Writes a list as [`write_json`](Self::write_json) does, of `results` that are each a place in
    /// some batch.
    #[doc(hidden)]
    pub fn write_json_of<'a>(
        results: impl Iterator<Item = (&'a Self, usize)>,
        mut out: impl Write,
    ) -> io::Result<()> {
        write!(out, r#"{{"results": ["#)?;
        for (index, (lookups, place)) in results.enumerate() {
            let comma = if index == 0 { "" } else { "," };
            write!(out, "{comma}\n  ")?;
            lookups.write_json_result(place, &mut out)?;
        }
        writeln!(out, "\n]}}")
    }

    /// Writes the result for the key at `place`.
    #[doc(hidden)]
    pub fn write_json_result(&self, place: usize, mut out: impl Write) -> io::Result<()> {
        let outcome = &self.outcomes[place];
        write!(out, r#"{{"key": {}, "#, json_text(&self.keys[place]))?;
        if let Some(error) = &outcome.error {
            return write!(out, r#""error": {}}}"#, json_text(error));
        }
        write!(out, r#""found": {}, "#, outcome.entry.is_some())?;
        if self.header.layout().keying.levels().is_some() {
            let rule = outcome.rule.as_ref().map_or("null".into(), |rule| json_text(rule));
            write!(out, r#""rule": {rule}, "#)?;
        }
        if outcome.entry.as_ref().is_some_and(|entry| entry.is_unreadable()) {
            write!(out, r#""unreadable": true, "#)?;
        }
        write!(out, r#""values": ["#)?;
        if let Some(entry) = &outcome.entry {
            let columns: Vec<_> = self.columns().iter().map(|column| json_text(column)).collect();
            for (index, value) in entry.values(columns.len()).enumerate() {
                write!(out, "{}", separator(index))?;
                write_json_value(&mut out, &value, &columns)?;
            }
        }
        write!(out, "]}}")
    }
}

/// The names of the `columns` are already JSON.
fn write_json_value(out: &mut impl Write, value: &Value, columns: &[String]) -> io::Result<()> {
    if let Some(text) = value.text() {
        return write!(out, "{}", json_text(text));
    }
    if columns.is_empty() {
        return write!(out, r#"{{"base64": "{}"}}"#, encoded(value));
    }
    write!(out, "{{")?;
    for (place, (column, cell)) in columns.iter().zip(value.cells()).enumerate() {
        write!(out, "{}{column}: {}", separator(place), json_text(cell))?;
    }
    write!(out, "}}")
}

/// What comes before the item at `place` in a list.
fn separator(place: usize) -> &'static str {
    if place == 0 { "" } else { ", " }
}

fn write_line(
    out: &mut impl Write,
    first: &str,
    rest: impl IntoIterator<Item = impl AsRef<str>>,
) -> io::Result<()> {
    write!(out, "{}", csv_text(first))?;
    for cell in rest {
        write!(out, ",{}", csv_text(cell.as_ref()))?;
    }
    writeln!(out)
}

fn encoded(value: &Value) -> String {
    BASE64_STANDARD.encode(value.as_bytes())
}
