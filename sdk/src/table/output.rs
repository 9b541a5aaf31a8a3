//! Writes sums as CSV or JSON, so that a publisher's labels stay text wherever they are opened.

use std::io::{self, Write};

use super::{Decimal, Sums};
use crate::escape::{csv_text, json_text};

impl Sums {
    /// Writes a header, then each row's label and values. A missing value is an empty cell.
    ///
    /// Control characters are spelt out, and text that a spreadsheet would run as a formula gets
    /// a leading apostrophe. [`write_json`](Self::write_json) keeps labels exactly.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        write!(out, "{}", csv_text(self.label_name()))?;
        for name in self.functions() {
            write!(out, ",{}", csv_text(name))?;
        }
        writeln!(out)?;
        for row in self.rows() {
            write!(out, "{}", csv_text(row.label))?;
            for value in row.values {
                match value {
                    Some(value) => write!(out, ",{value}")?,
                    None => write!(out, ",")?,
                }
            }
            writeln!(out)?;
        }
        Ok(())
    }

    /// Writes `{"label": .., "functions": [..], "rows": [{"label": .., "values": [..]}, ..]}`.
    ///
    /// A value is a string, which no parser rounds to a float, or `null` if it is missing.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        let label = json_text(self.label_name());
        let functions: Vec<_> = self.functions().iter().map(|name| json_text(name)).collect();
        write!(out, r#"{{"label": {label}, "functions": [{}], "rows": ["#, functions.join(", "))?;
        for (index, row) in self.rows().enumerate() {
            let comma = if index == 0 { "" } else { "," };
            let label = json_text(row.label);
            let values: Vec<_> = row.values.iter().copied().map(json_value).collect();
            let values = values.join(", ");
            write!(out, "{comma}\n  {{\"label\": {label}, \"values\": [{values}]}}")?;
        }
        writeln!(out, "\n]}}")
    }
}

fn json_value(value: Option<Decimal>) -> String {
    match value {
        Some(value) => format!("\"{value}\""),
        None => "null".into(),
    }
}
