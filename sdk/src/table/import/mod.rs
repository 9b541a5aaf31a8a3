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

// `numbers` reads one cell, `layout` judges the first rows, and `survey` goes through them all.
// From there `build` makes a table, and `weights` makes functions.
mod build;
mod layout;
mod numbers;
mod survey;
mod weights;

mod error;
mod note;
mod options;
mod purpose;
mod summary;
mod wording;

use std::{num::NonZero, path::Path, sync::LazyLock, thread};

pub use error::Error;
pub use options::{DecimalMark, Label, Limits, Options, Orientation, Setting};
pub use summary::Summary;

use super::{Decimal, Table, Weights};
use crate::input::{Delimited, Format, Sheet, Source};
use error::{Fault, Result};
use note::Note;
use numbers::is_number;
use purpose::Purpose;

/// Reads the table in a file, in linear time and with little more memory than the table takes.
///
/// This blocks, so call it from `spawn_blocking` in asynchronous code.
pub fn read_table(path: impl AsRef<Path>, options: &Options) -> Result<(Table, Summary), Error> {
    let source = Source::open(path.as_ref(), options.limits.bytes).map_err(Error::from);
    let outcome = source.and_then(|source| table(&source, options));
    outcome.map_err(|error| error.spelt_as(options))
}

/// Reads the table in the content of a file.
pub fn parse_table(bytes: &[u8], options: &Options) -> Result<(Table, Summary), Error> {
    table(&Source::Bytes(bytes), options).map_err(|error| error.spelt_as(options))
}

/// Reads one or more functions from the content of a file, with a note on each thing skipped.
///
/// Delimited text or a workbook has a series on each line and a column for each function, with or
/// without a header. JSON is an object of weights, or an object of such objects.
pub fn parse_weights(
    bytes: &[u8],
    options: &Options,
) -> Result<(Vec<Weights>, Vec<String>), Error> {
    match functions(&Source::Bytes(bytes), options) {
        Ok((functions, notes)) => Ok((functions, note::sentences(notes, options))),
        Err(error) => Err(error.spelt_as(options)),
    }
}

/// Reads the weight of `series` as a person would type it: `0.24`, `24%`, `(1,200.50)`.
pub fn parse_weight(series: &str, text: &str, options: &Options) -> Result<Decimal, Error> {
    weights::term::parse(series, text, options).map_err(|error| error.spelt_as(options))
}

fn table(source: &Source, options: &Options) -> Result<(Table, Summary)> {
    match source.format()? {
        Format::Workbook => build::grid::table(&mut sheet(source, options)?, options),
        _ if options.sheet.is_some() => Err(Fault::Inapplicable(Setting::Sheet).into()),
        Format::Text => build::grid::table(&mut text(source, options, Purpose::Table)?, options),
        Format::Array => build::array::table(source, options),
    }
}

fn functions(source: &Source, options: &Options) -> Result<(Vec<Weights>, Vec<Note>)> {
    match source.format()? {
        Format::Workbook => weights::grid::functions(&mut sheet(source, options)?, options),
        Format::Array => Err(Fault::NoNames.into()),
        Format::Text => {
            if let Some(functions) = weights::json::functions(source, options)? {
                return Ok((functions, Vec::new()));
            }
            weights::grid::functions(&mut text(source, options, Purpose::Weights)?, options)
        }
    }
}

fn sheet<'a>(source: &'a Source, options: &Options) -> Result<Sheet<'a>> {
    Ok(Sheet::new(source, options.input(), is_number)?)
}

fn text<'a>(source: &'a Source, options: &'a Options, purpose: Purpose) -> Result<Delimited<'a>> {
    Ok(Delimited::new(source, options.input(), purpose.separators(), is_number)?)
}

fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}
