//! Finds the header, the key and the value among the columns of a list.

use std::collections::HashSet;

use super::{
    error::{Error, Fault, Result},
    limits,
    options::{Options, number},
};
use crate::{
    input::{Row, listing::listed},
    records::data::VALUE,
    text::{Quoted, fold},
};

/// Whether `row` has a cell for each of the `names`.
pub fn names_all(row: &Row, names: &[&str]) -> bool {
    names.iter().all(|name| {
        let name = fold(name);
        row.iter().any(|cell| fold(cell) == name)
    })
}

/// Which of the first `rows` is the header.
///
/// Where none has the names that are asked for it is the first, so that an error can list its own.
pub fn find_header(rows: &[Row], options: &Options) -> Option<usize> {
    let names = options.names();
    if rows.is_empty() || !options.header.unwrap_or(!names.is_empty()) {
        return None;
    }
    let named = rows.iter().take(limits::HEADER_ROWS).position(|row| names_all(row, &names));
    Some(named.unwrap_or(0))
}

/// The column of keys, if it is among those that have these `names`.
pub fn key_among(names: &[String], options: &Options) -> Option<usize> {
    match options.key.as_deref() {
        None => Some(0),
        Some(key) => number(key).map(|number| number - 1).or_else(|| find(names, key).ok()),
    }
}

pub struct Columns {
    /// One for each column, and empty where it has none.
    names: Vec<String>,
    pub key: usize,
    pub range_end: Option<usize>,
    pub values: Vec<usize>,
}

impl Columns {
    pub fn choose(names: Vec<String>, options: &Options) -> Result<Self> {
        let key = match &options.key {
            Some(column) => find(&names, column)?,
            None => 0,
        };
        let range_end =
            options.range_end.as_ref().map(|column| find(&names, column)).transpose()?;
        let mut values = Vec::new();
        for column in options.values.iter().flatten() {
            let column = find(&names, column)?;
            if !values.contains(&column) {
                values.push(column);
            }
        }
        if options.values.is_none() {
            values.extend(
                (0..names.len()).filter(|&column| column != key && Some(column) != range_end),
            );
        }
        Ok(Self { names, key, range_end, values })
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    /// A different name for each column of the value. One that has none goes by its number.
    pub fn value_names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let mut names = Vec::new();
        for &column in &self.values {
            let mut name = match self.names[column].as_str() {
                "" if self.values.len() == 1 => VALUE.into(),
                "" => (column + 1).to_string(),
                name => name.into(),
            };
            while !taken.insert(name.clone()) {
                name = format!("{name} ({})", column + 1);
            }
            names.push(name);
        }
        names
    }

    /// For example ", with the key in column 2 and no value". One nameless column needs no words.
    pub fn describe(&self) -> String {
        if self.names == [""] {
            return String::new();
        }
        let labels = self.values.iter().map(|&column| label(&self.names, column));
        let value = match listed(labels) {
            None => "no value".into(),
            Some(column) if self.values.len() == 1 => format!("the value in column {column}"),
            Some(columns) => format!("the value in columns {columns}"),
        };
        format!(", with the key in column {} and {value}", label(&self.names, self.key))
    }
}

/// A number counts before a name, and a name as it is typed before one in another case.
fn find(names: &[String], column: &str) -> Result<usize> {
    if let Some(number) = number(column).filter(|&number| number <= names.len()) {
        return Ok(number - 1);
    }
    let places = 0..names.len();
    let mut found: Vec<_> = places.clone().filter(|&place| names[place] == column).collect();
    if found.is_empty() {
        let folded = fold(column);
        found.extend(places.filter(|&place| fold(&names[place]) == folded));
    }
    match found[..] {
        [only] => Ok(only),
        [] => Err(unknown(names, column)),
        _ => Err(Fault::AmbiguousColumn(column.into()).into()),
    }
}

fn unknown(names: &[String], column: &str) -> Error {
    let columns = listed((0..names.len()).map(|column| label(names, column)));
    Fault::UnknownColumn { name: column.into(), columns: columns.unwrap_or_default() }.into()
}

fn label(names: &[String], column: usize) -> String {
    match names[column].as_str() {
        "" => (column + 1).to_string(),
        name => Quoted(name).to_string(),
    }
}
