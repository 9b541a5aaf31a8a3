//! In ods a few bytes repeat a cell or a row any number of times, and each copy takes memory.

use std::io::{BufRead, BufReader};

use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use super::{CELL_BYTES, damaged};
use crate::input::{archive::Archive, error::Result, limits};

pub fn check(archive: &mut Archive, limit: u64) -> Result<()> {
    let content = archive.by_name("content.xml").map_err(damaged)?;
    Ok(limits::check("bytes of content", measure(BufReader::new(content))?, limit)?)
}

fn measure(content: impl BufRead) -> Result<u64> {
    let mut reader = Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    let mut meter = Meter::default();
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => meter.enter(&element),
            Event::Eof => break,
            _ => {}
        }
        meter.add_text(buffer.len() as u64);
        limits::check("bytes in a row", meter.cell_bytes, limits::ROW_BYTES as u64)?;
    }
    meter.end_sheet();
    Ok(meter.bytes)
}

#[derive(Default)]
struct Meter {
    bytes: u64,
    /// How many rows and columns have been passed.
    row: u64,
    column: u64,
    /// The row and the column of the furthest cells that hold something.
    height: u64,
    width: u64,
    row_repeats: u64,
    /// How many copies there are of the current cell, or 0 if it is empty.
    copies: u64,
    /// The text of the current cell so far.
    cell_bytes: u64,
}

impl Meter {
    fn enter(&mut self, element: &BytesStart) {
        let count = |name| number(element, name).unwrap_or(1);
        match element.name().0 {
            "table:table" => self.end_sheet(),
            "table:table-row" => {
                self.row_repeats = count("table:number-rows-repeated");
                self.row = self.row.saturating_add(self.row_repeats);
                self.column = 0;
                self.copies = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let repeats = count("table:number-columns-repeated");
                self.column = self.column.saturating_add(repeats);
                self.copies = 0;
                self.cell_bytes = 0;
                if holds_something(element) {
                    self.copies = repeats.saturating_mul(self.row_repeats);
                    self.height = self.row;
                    self.width = self.width.max(self.column);
                }
            }
            "text:s" => self.add_text(count("text:c")),
            _ => {}
        }
    }

    fn add_text(&mut self, bytes: u64) {
        if self.copies > 0 {
            self.cell_bytes = self.cell_bytes.saturating_add(bytes);
        }
        self.bytes = self.bytes.saturating_add(bytes.saturating_mul(self.copies));
    }

    fn end_sheet(&mut self) {
        let rectangle = self.height.saturating_mul(self.width).saturating_mul(CELL_BYTES);
        *self = Self { bytes: self.bytes.saturating_add(rectangle), ..Self::default() };
    }
}

fn holds_something(cell: &BytesStart) -> bool {
    let is_content = |name: &str| name.contains("value") || name == "table:formula";
    cell.attributes().with_checks(false).flatten().any(|attribute| is_content(attribute.key.0))
}

fn number(element: &BytesStart, name: &str) -> Option<u64> {
    element.try_get_attribute(name).ok()??.value.parse().ok()
}
