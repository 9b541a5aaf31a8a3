//! From the body of a `PUT` to a value as it is stored.

use std::{borrow::Cow, fmt};

use blindsum_core::internal::records::{Values, join_cells};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{Error, Result};

/// The value that `body` stands for. A member of a plain list has none.
pub fn from_body<'a>(form: &Values, body: &'a [u8]) -> Result<Option<Cow<'a, [u8]>>> {
    let value = match form {
        Values::None if body.is_empty() => return Ok(None),
        Values::Text(columns) if columns.len() > 1 => {
            let cells = read_cells(columns, body).map_err(|_| Error::Cells(columns.clone()))?;
            let mut value = Vec::new();
            join_cells(&mut value, cells);
            Cow::Owned(value)
        }
        Values::None | Values::Text(_) | Values::Bytes => Cow::Borrowed(body),
    };
    form.check_value(&value)?;
    Ok(Some(value))
}

fn read_cells(columns: &[String], body: &[u8]) -> serde_json::Result<Vec<String>> {
    let mut json = serde_json::Deserializer::from_slice(body);
    let cells = json.deserialize_any(Cells { columns })?;
    json.end()?;
    Ok(cells)
}

/// Reads exactly one string for each column, by place or by name, and stops at the first too many.
struct Cells<'a> {
    columns: &'a [String],
}

impl<'de> Visitor<'de> for Cells<'_> {
    type Value = Vec<String>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string for each column")
    }

    // The parser itself refuses an array that is not read to its end.
    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Self::Value, A::Error> {
        let next_cell = |_| array.next_element()?.ok_or_else(|| de::Error::custom("too few"));
        self.columns.iter().map(next_cell).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut cells = vec![None; self.columns.len()];
        while let Some((name, cell)) = object.next_entry::<String, String>()? {
            let place = self.columns.iter().position(|column| *column == name);
            let place = place.ok_or_else(|| de::Error::custom("no such column"))?;
            if cells[place].replace(cell).is_some() {
                return Err(de::Error::custom("a column is named twice"));
            }
        }
        let cells: Option<_> = cells.into_iter().collect();
        cells.ok_or_else(|| de::Error::custom("too few"))
    }
}
