//! Reads tables and weights from files as people save them.
//!
//! The format is recognised by content: delimited text in any usual encoding, xlsx, or a
//! two-dimensional `.npy`, with text and arrays optionally gzipped. Whatever is skipped, assumed or
//! rounded is listed in the [`Summary`], and a file that could be read in two ways is an [`Error`]
//! that names the [option](Options) that settles it.
//!
//! ```
//! use blindsum_sdk::table::import::{self, Options};
//!
//! let text = "Prices in euros\nDate;Rye;Oats\n2024-01;1.204,50;.\n2024-02;1.190,00;310,25\n";
//! let (table, summary) = import::parse_table(text.as_bytes(), &Options::default())?;
//! assert!(table.series().eq(["Rye", "Oats"]));
//! assert_eq!((summary.rows, summary.missing), (2, 1));
//! # Ok::<(), import::Error>(())
//! ```

// From bytes to rows of cells.
mod delimited;
mod lines;
mod row;
mod separator;
mod source;
mod workbook;

// From rows of cells to numbers.
mod body;
mod cell;
mod header;
mod layout;
mod marks;
mod naming;
mod number;
mod profile;
mod sample;
mod survey;
mod wording;

// From numbers to a table or to weights.
mod array;
mod fill;
mod json;
mod weights;

mod error;
mod options;
mod summary;

use std::path::Path;

pub use error::Error;
pub use options::{DecimalMark, Label, Limits, Options, Orientation};
pub use summary::Summary;

use super::{Decimal, Table, Weights};
use delimited::Delimited;
use error::Fault;
use number::{Number, Style};
use source::{Format, Source};
use workbook::Sheet;

/// A doubtful line is more likely data in a file of weights than in a table.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Table,
    Weights,
}

/// Reads the table in a file, in linear time and with little more memory than the table takes.
///
/// This blocks, so call it from `spawn_blocking` in asynchronous code.
pub fn read_table(path: impl AsRef<Path>, options: &Options) -> Result<(Table, Summary), Error> {
    table(&Source::open(path.as_ref(), options.limits.bytes)?, options)
}

/// Reads the table in the content of a file.
pub fn parse_table(bytes: &[u8], options: &Options) -> Result<(Table, Summary), Error> {
    table(&Source::Bytes(bytes), options)
}

fn table(source: &Source, options: &Options) -> Result<(Table, Summary), Error> {
    match source.format()? {
        Format::Workbook => fill::table(&mut Sheet::new(source, options)?, options),
        _ if options.sheet.is_some() => Err(Fault::Inapplicable("--sheet").into()),
        Format::Text => fill::table(&mut Delimited::new(source, options, Purpose::Table)?, options),
        Format::Array => array::table(source, options),
    }
}

/// Reads one or more functions from the content of a file, with a note on each thing skipped.
///
/// Delimited text or a workbook has a series on each line and a column for each function, with or
/// without a header. JSON is an object of weights, or an object of such objects.
pub fn parse_weights(
    bytes: &[u8],
    options: &Options,
) -> Result<(Vec<Weights>, Vec<String>), Error> {
    let source = &Source::Bytes(bytes);
    match source.format()? {
        Format::Workbook => weights::functions(&mut Sheet::new(source, options)?, options),
        Format::Array => Err(Fault::NoNames.into()),
        Format::Text => match json::functions(source, options)? {
            Some(functions) => Ok((functions, Vec::new())),
            None => {
                weights::functions(&mut Delimited::new(source, options, Purpose::Weights)?, options)
            }
        },
    }
}

/// Reads the weight of `series` as a person would type it: `0.24`, `24%`, `(1,200.50)`.
pub fn parse_weight(series: &str, text: &str, options: &Options) -> Result<Decimal, Error> {
    let invalid = || super::Error::InvalidWeight { series: series.into() };
    let number = Number::read(row::trim(text)).ok_or_else(invalid)?;
    let weight = match (options.decimal_mark, number.style) {
        (Some(mark), _) => number.with(mark),
        (None, Style::Ambiguous(DecimalMark::Comma)) => {
            return Err(Fault::AmbiguousWeight(series.into()).into());
        }
        (None, _) => Some(number.at_face_value()),
    };
    Ok(weight.filter(|&weight| weights::is_exact(weight)).ok_or_else(invalid)?)
}
