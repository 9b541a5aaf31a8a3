//! Writes lookups as CSV or JSON. No value can make this fail, or it would fail only on a hit.

use std::io::{self, Write};

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::records::Values;

use super::{Lookup, Lookups, Value};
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
        for Lookup { key, values } in self.iter() {
            match values {
                None => {}
                Some([]) => writeln!(out, "{}", csv_text(key))?,
                Some(values) => {
                    for value in values {
                        write_line(&mut out, key, self.csv_cells(value))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Writes `{"results": [{"key": .., "found": .., "values": [..]}, ..]}`, with a result for each
    /// key in order.
    ///
    /// A value is a string, or where there are several columns an object. A file that is not UTF-8
    /// is `{"base64": ..}`.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        write!(out, r#"{{"results": ["#)?;
        for (index, Lookup { key, values }) in self.iter().enumerate() {
            let comma = if index == 0 { "" } else { "," };
            let key = json_text(key);
            let found = values.is_some();
            let values = values.unwrap_or_default().iter().map(|value| self.json_value(value));
            let values = values.collect::<Vec<_>>().join(", ");
            write!(
                out,
                "{comma}\n  {{\"key\": {key}, \"found\": {found}, \"values\": [{values}]}}"
            )?;
        }
        writeln!(out, "\n]}}")
    }

    fn columns(&self) -> &[String] {
        self.header.layout().values.columns()
    }

    fn csv_cells(&self, value: &Value) -> Vec<String> {
        match value.text() {
            Some(text) => vec![text.into()],
            None if self.columns().is_empty() => vec![format!("base64:{}", encoded(value))],
            None => value.cells().map(String::from).collect(),
        }
    }

    fn json_value(&self, value: &Value) -> String {
        if let Some(text) = value.text() {
            return json_text(text);
        }
        if self.columns().is_empty() {
            return format!(r#"{{"base64": "{}"}}"#, encoded(value));
        }
        let mut fields = Vec::new();
        for (column, cell) in self.columns().iter().zip(value.cells()) {
            fields.push(format!("{}: {}", json_text(column), json_text(cell)));
        }
        format!("{{{}}}", fields.join(", "))
    }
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
