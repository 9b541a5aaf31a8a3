//! Parquet files, as a line of names and then a row for each record.

mod expansion;
mod pandas;
mod period;
mod value;

use std::ops::ControlFlow;

use bytes::Bytes;
use parquet::{
    basic::{self, ConvertedType, LogicalType, Repetition},
    errors::ParquetError,
    file::reader::{ChunkReader, FileReader, SerializedFileReader},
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
use pandas::{Frame, Range};

const FORMAT: &str = "Parquet file";
/// How many values of each column are decoded at once. Few, since there may be many columns.
const BATCH_ROWS: usize = 32;

pub struct Parquet {
    reader: Box<dyn FileReader>,
    /// The columns that hold one value in a row, in the order in which they are shown.
    schema: Type,
    /// The frequency of each of them that holds periods.
    frequencies: Vec<Option<String>>,
    /// An index that is shown before them.
    range: Option<Range>,
    byte_limit: u64,
    assumption: Option<Assumption>,
}

impl Parquet {
    pub fn new(source: &Source, byte_limit: u64) -> Result<Self> {
        let reader = guarded(FORMAT, || open(source, byte_limit))?;
        let file = reader.metadata().file_metadata();
        let root = file.schema();
        let (mut flat, nested): (Vec<_>, Vec<_>) =
            root.get_fields().iter().cloned().partition(|column| is_flat(column));
        limits::check("columns", flat.len() as u64, limits::WIDTH as u64)?;

        let Frame { index, range, mut frequencies } = Frame::read(file);
        flat.sort_by_key(|column| !index.iter().any(|name| name == column.name()));
        let frequencies = flat.iter().map(|column| frequencies.remove(column.name())).collect();
        let range = range.filter(|range| flat.iter().all(|column| column.name() != range.name));

        let schema = Type::group_type_builder(root.name()).with_fields(flat).build();
        let schema = schema.map_err(unreadable)?;
        let nested = listed(nested.iter().map(|column| Quoted(column.name())));
        let assumption = nested.map(|columns| Assumption::Nested { columns });
        Ok(Self { reader, schema, frequencies, range, byte_limit, assumption })
    }

    /// Leaves out an index that has no column of its own, unless it is wanted, and gives its name.
    pub fn drop_range_unless(&mut self, is_wanted: impl Fn(&str) -> bool) -> Option<String> {
        self.range.take_if(|range| !is_wanted(&range.name)).map(|range| range.name)
    }

    /// Whether any column that is read is stored as something other than bytes.
    pub fn has_numbers(&self) -> bool {
        let columns = self.schema.get_fields();
        columns.iter().any(|column| column.get_physical_type() != basic::Type::BYTE_ARRAY)
    }

    /// The names of the columns that are stored.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.schema.get_fields().iter().map(|column| column.name())
    }

    /// Whether no column that is stored holds text, times or periods.
    pub fn has_only_quantities(&self) -> bool {
        let has_periods = self.frequencies.iter().any(Option::is_some);
        !has_periods && self.schema.get_fields().iter().all(|column| is_quantity(column))
    }

    fn header(&self) -> Row {
        let mut row = Row::default();
        row.line = 1;
        if let Some(range) = &self.range {
            row.push(&range.name);
        }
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
            if let Some(range) = &self.range {
                row.push_number(range.at(row.line - 1));
            }
            row.line += 1;
            let columns = self.schema.get_fields().iter().zip(&self.frequencies);
            for ((_, field), (column, frequency)) in record.get_column_iter().zip(columns) {
                limits::check_room(row.bytes(), value::bytes(field))?;
                value::push(&mut row, field, column, frequency.as_deref());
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

fn open(source: &Source, byte_limit: u64) -> Result<Box<dyn FileReader>> {
    let bytes = match source {
        Source::File(file) => return measured(file.try_clone()?, file.try_clone()?, byte_limit),
        Source::Bytes(bytes) => Bytes::copy_from_slice(bytes),
        Source::Unpacked(bytes) => Bytes::copy_from_slice(bytes),
    };
    measured(bytes.clone(), bytes, byte_limit)
}

/// A reader of the `file`, once a second handle on it has shown that it stays within the limits.
fn measured<R>(file: R, second: R, byte_limit: u64) -> Result<Box<dyn FileReader>>
where
    R: ChunkReader + 'static,
{
    let reader = SerializedFileReader::new(file).map_err(unreadable)?;
    expansion::check(second, reader.metadata(), byte_limit)?;
    Ok(Box::new(reader))
}

/// An interval is a group of months, days and milliseconds, on which the library would panic.
fn is_flat(column: &Type) -> bool {
    let info = column.get_basic_info();
    let is_single = info.has_repetition() && info.repetition() != Repetition::REPEATED;
    column.is_primitive() && is_single && info.converted_type() != ConvertedType::INTERVAL
}

fn is_quantity(column: &Type) -> bool {
    use basic::Type::{DOUBLE, FLOAT, INT32, INT64};
    match column.get_basic_info().logical_type_ref() {
        Some(LogicalType::Integer(_) | LogicalType::Decimal(_) | LogicalType::Float16) => true,
        Some(_) => false,
        None => matches!(column.get_physical_type(), INT32 | INT64 | FLOAT | DOUBLE),
    }
}

fn unreadable(cause: ParquetError) -> Error {
    let text = match cause {
        ParquetError::External(cause) => match cause.downcast::<Fault>() {
            Ok(fault) => return (*fault).into(),
            Err(other) => other.to_string(),
        },
        other => other.to_string(),
    };
    Fault::Unreadable(FORMAT, shortened(&text, 200).into_owned()).into()
}
