//! Turns items of JSON into rows. Each name of a field gets a column, in order of appearance.
//!
//! A string gives its text, `null` gives nothing, and anything else gives its JSON as it is typed.

use std::{borrow::Cow, collections::HashMap};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{
    descent::{self, Place},
    scanner::malformed,
};
use crate::{
    input::{self, Row, limits::WIDTH},
    records::data::VALUE,
    records::import::{
        error::{Fault, Result},
        intake::Intake,
        limits,
        options::{Options, number},
        summary::Remark,
    },
    text::fold,
};

pub struct Items<'i, 'o> {
    options: &'o Options,
    pub intake: &'i mut Intake<'o>,
    columns: HashMap<String, usize>,
    /// The column of keys, and how many columns there were when it was looked for.
    key_column: (Option<usize>, usize),
    row: Row,
    /// Whether an array has had the name that `each` gives.
    pub has_met_each: bool,
}

/// The content of one column.
#[derive(Clone, Copy)]
enum Cell<'a> {
    Absent,
    /// The name of a map's member.
    Name(&'a str),
    Json(&'a RawValue),
}

impl<'i, 'o> Items<'i, 'o> {
    pub fn new(options: &'o Options, intake: &'i mut Intake<'o>) -> Self {
        Self {
            options,
            intake,
            columns: HashMap::new(),
            key_column: (None, 0),
            row: Row::default(),
            has_met_each: false,
        }
    }

    pub fn each(&self) -> Option<&'o str> {
        self.options.each.as_deref()
    }

    /// The name of the field that holds the key, as far as it can be told yet.
    pub fn key_name(&self) -> Option<&str> {
        let known = self.key_column.0.and_then(|column| self.intake.names.get(column));
        let given = self.options.key.as_ref().filter(|key| number(key).is_none());
        known.or(given).map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn name_first_column(&mut self, name: &str) {
        if self.intake.names.is_empty() {
            self.intake.names.push(name.into());
            self.columns.insert(name.into(), 0);
        }
    }

    pub fn add_key(&mut self, key: &str, line: u64) -> Result<()> {
        self.emit(&[Cell::Name(key)], line)
    }

    /// Adds an item, which in a map comes after its `key`.
    pub fn add(&mut self, key: Option<&str>, (line, item): (u64, &RawValue)) -> Result<()> {
        self.add_row(key, item, line)?;
        self.look_inside(item, line, 0)
    }

    /// Adds an item of an array that `each` names, at this `depth`.
    pub fn add_nested(&mut self, (line, item): (u64, &RawValue), depth: usize) -> Result<()> {
        // Among objects, anything else would land in whichever field came first.
        if item.get().starts_with('{') || self.key_name().is_none() {
            self.add_row(None, item, line)?;
        } else {
            self.intake.tally.count(Remark::OutsideRecords, line);
        }
        self.look_inside(item, line, depth)
    }

    /// Looks for more items within one. Most have no array with an object in it.
    fn look_inside(&mut self, item: &RawValue, line: u64, depth: usize) -> Result<()> {
        let text = item.get();
        let could_hold_items = match (self.each(), self.key_name()) {
            (Some(_), _) => text.get(1..).is_some_and(|inside| inside.contains(['[', '{'])),
            (None, Some(_)) => text.split_once('[').is_some_and(|(_, rest)| rest.contains('{')),
            (None, None) => false,
        };
        if could_hold_items {
            descent::within(item, line, Place::record(depth), self)
        } else {
            Ok(())
        }
    }

    fn add_row(&mut self, key: Option<&str>, item: &RawValue, line: u64) -> Result<()> {
        let mut cells = Vec::from_iter(key.map(Cell::Name));
        if key.is_some() && self.intake.names.is_empty() {
            self.intake.names.push(String::new());
        }
        if item.get().starts_with('{') {
            for (Text(name), value) in fields(item, line)? {
                self.place(&mut cells, &name, value).map_err(|fault| fault.at(line))?;
            }
        } else if key.is_some() {
            self.place(&mut cells, VALUE, item).map_err(|fault| fault.at(line))?;
        } else if item.get().starts_with('[') {
            cells.extend(elements(item, line)?.into_iter().map(Cell::Json));
        } else {
            cells.push(Cell::Json(item));
        }
        self.emit(&cells, line)
    }

    /// Puts a field in its column.
    fn place<'a>(
        &mut self,
        cells: &mut Vec<Cell<'a>>,
        name: &str,
        value: &'a RawValue,
    ) -> Result<(), Fault> {
        let column = match self.columns.get(name) {
            Some(&column) => column,
            None if !self.intake.is_settled() => self.add_column(name)?,
            None if self.options.values.is_some() => return Ok(()),
            None => return Err(Fault::LateColumn),
        };
        if cells.len() <= column {
            cells.resize(column + 1, Cell::Absent);
        }
        match std::mem::replace(&mut cells[column], Cell::Json(value)) {
            Cell::Absent => Ok(()),
            _ => Err(Fault::RepeatedField(name.into())),
        }
    }

    fn add_column(&mut self, name: &str) -> Result<usize, Fault> {
        let column = self.intake.names.len();
        input::limits::check("names of fields", column as u64 + 1, limits::FIELDS as u64)
            .map_err(Fault::Input)?;
        self.intake.names.push(name.into());
        self.columns.insert(name.into(), column);
        Ok(column)
    }

    /// Adds a row, or one for each key where the key's field is an array.
    fn emit(&mut self, cells: &[Cell], line: u64) -> Result<()> {
        let width = self.intake.names.len();
        if width == 0 || width != self.key_column.1 {
            self.key_column = (self.intake.key_column(), width);
        }
        let key = self.key_column.0.and_then(|column| Some((column, *cells.get(column)?)));
        let Some((column, Cell::Json(key))) = key else { return self.emit_row(cells, line) };
        if !is_nested(key) {
            return self.emit_row(cells, line);
        }

        if key.get().starts_with('{') {
            return Err(Fault::NestedKey.at(line));
        }
        let keys = elements(key, line)?;
        if keys.iter().any(|key| is_nested(key)) {
            return Err(Fault::NestedKey.at(line));
        }
        let mut cells = cells.to_vec();
        if keys.is_empty() {
            cells[column] = Cell::Absent;
            return self.emit_row(&cells, line);
        }
        for key in keys {
            cells[column] = Cell::Json(key);
            self.emit_row(&cells, line)?;
        }
        Ok(())
    }

    fn emit_row(&mut self, cells: &[Cell], line: u64) -> Result<()> {
        self.row.clear();
        self.row.line = line;
        for cell in cells {
            match cell {
                Cell::Absent => self.row.push(""),
                Cell::Name(name) => self.row.push(name),
                Cell::Json(value) => self.row.push(&text_of(value, line)?),
            }
        }
        self.intake.add(&self.row)
    }
}

/// Whether an item is an object with this field.
pub fn has_field(item: &RawValue, name: &str) -> bool {
    let Ok(fields) = fields(item, 0) else { return false };
    let mut names = fields.iter().map(|(Text(name), _)| name);
    names.clone().any(|other| other == name) || names.any(|other| fold(other) == fold(name))
}

fn is_nested(value: &RawValue) -> bool {
    value.get().starts_with(['[', '{'])
}

fn text_of(value: &RawValue, line: u64) -> Result<Cow<'_, str>> {
    match value.get() {
        "null" => Ok("".into()),
        json if json.starts_with('"') => {
            serde_json::from_str(json).map(|Text(text)| text).map_err(|_| malformed(line))
        }
        json => Ok(json.into()),
    }
}

fn elements(array: &RawValue, line: u64) -> Result<Vec<&RawValue>> {
    within_width(input::elements(array, WIDTH), line)
}

fn fields(object: &RawValue, line: u64) -> Result<Vec<(Text<'_>, &RawValue)>> {
    within_width(input::members(object, WIDTH), line)
}

fn within_width<T>(parts: Option<Vec<T>>, line: u64) -> Result<Vec<T>> {
    let parts = parts.ok_or_else(|| malformed(line))?;
    input::limits::check("columns", parts.len() as u64, WIDTH as u64)
        .map_err(|fault| fault.at(line))?;
    Ok(parts)
}

/// A string, which is copied only if it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);
