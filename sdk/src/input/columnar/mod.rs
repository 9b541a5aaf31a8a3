//! Parquet files, as a line of names and then a row for each record.

mod expansion;
mod value;

use std::ops::ControlFlow;

use bytes::Bytes;
use parquet::{
    basic::{self, Repetition},
    errors::ParquetError,
    file::reader::{FileReader, SerializedFileReader},
    schema::types::Type,
};

use super::{
    error::{Error, Fault, Result, guarded},
    grid::{Assumption, Grid, Parting},
    limits,
    listing::listed,
    row::Row,
    source::Source,
};
use crate::text::{Quoted, shortened};

const FORMAT: &str = "Parquet file";
/// How many values of each column are decoded at once. Few, since there may be many columns.
const BATCH_ROWS: usize = 32;

pub struct Parquet {
    reader: Box<dyn FileReader>,
    /// The columns that hold one value in a row, in the order in which they are shown.
    schema: Type,
    byte_limit: u64,
    assumption: Option<Assumption>,
}

impl Parquet {
    pub fn new(source: &Source, byte_limit: u64) -> Result<Self> {
        let reader = guarded(FORMAT, || open(source))?;
        let root = reader.metadata().file_metadata().schema();
        let (mut flat, nested): (Vec<_>, Vec<_>) =
            root.get_fields().iter().cloned().partition(|column| is_flat(column));
        limits::check("columns", flat.len() as u64, limits::WIDTH as u64)?;
        guarded(FORMAT, || expansion::check(&*reader, byte_limit))?;
        let index = index_columns(&*reader);
        flat.sort_by_key(|column| !index.iter().any(|name| name == column.name()));

        let schema = Type::group_type_builder(root.name()).with_fields(flat).build();
        let schema = schema.map_err(unreadable)?;
        let nested = listed(nested.iter().map(|column| Quoted(column.name())));
        let assumption = nested.map(|columns| Assumption::Nested { columns });
        Ok(Self { reader, schema, byte_limit, assumption })
    }

    /// Whether any column that is read is stored as something other than bytes.
    pub fn has_numbers(&self) -> bool {
        let columns = self.schema.get_fields();
        columns.iter().any(|column| column.get_physical_type() != basic::Type::BYTE_ARRAY)
    }

    fn header(&self) -> Row {
        let mut row = Row::default();
        row.line = 1;
        for column in self.schema.get_fields() {
            // This is what pandas calls an index that has no name.
            let is_unnamed = column.name().starts_with("__index_level_");
            row.push(if is_unnamed { "" } else { column.name() });
        }
        row
    }
}

impl Grid for Parquet {
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<()> {
        let mut row = self.header();
        if row.len() == 0 || visit(&row).is_break() {
            return Ok(());
        }
        let schema = Some(self.schema.clone());
        let records = guarded(FORMAT, || self.reader.get_row_iter(schema).map_err(unreadable))?;
        let mut records = records.with_batch_size(BATCH_ROWS);
        let mut bytes = 0;
        while let Some(record) = guarded(FORMAT, || records.next().transpose().map_err(unreadable))?
        {
            row.clear();
            row.line += 1;
            for ((_, field), column) in record.get_column_iter().zip(self.schema.get_fields()) {
                value::push(&mut row, field, column);
                limits::check("bytes in a row", row.bytes() as u64, limits::ROW_BYTES as u64)?;
            }
            // A run of equal cells costs the file a few bytes, and us many.
            bytes += (row.bytes() + row.len()) as u64;
            limits::check("bytes of content", bytes, self.byte_limit)?;
            if !row.is_blank() && visit(&row).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn has_header(&self) -> bool {
        true
    }

    fn parting(&self) -> Parting {
        Parting::Position
    }

    fn assumption(&self) -> Option<Assumption> {
        self.assumption.clone()
    }
}

fn open(source: &Source) -> Result<Box<dyn FileReader>> {
    let bytes = match source {
        Source::File(file) => {
            return Ok(Box::new(SerializedFileReader::new(file.try_clone()?).map_err(unreadable)?));
        }
        Source::Bytes(bytes) => Bytes::copy_from_slice(bytes),
        Source::Unpacked(bytes) => Bytes::copy_from_slice(bytes),
    };
    Ok(Box::new(SerializedFileReader::new(bytes).map_err(unreadable)?))
}

fn is_flat(column: &Type) -> bool {
    let info = column.get_basic_info();
    column.is_primitive() && info.has_repetition() && info.repetition() != Repetition::REPEATED
}

/// The columns of a data frame's index. pandas stores them last, and shows them first.
fn index_columns(reader: &dyn FileReader) -> Vec<String> {
    let pairs = reader.metadata().file_metadata().key_value_metadata();
    let pandas = pairs.into_iter().flatten().find(|pair| pair.key == "pandas");
    let text = pandas.and_then(|pair| pair.value.as_deref()).unwrap_or_default();
    let json: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
    let columns = json["index_columns"].as_array().into_iter().flatten();
    columns.filter_map(|name| name.as_str().map(String::from)).take(64).collect()
}

fn unreadable(cause: ParquetError) -> Error {
    Fault::Unreadable(FORMAT, shortened(&cause.to_string(), 200).into_owned()).into()
}
