//! Reads tables and weights from files as people save them.
//!
//! The format is recognised by content: delimited text in any usual encoding, xlsx, xls, ods,
//! Parquet or a two-dimensional `.npy`. Any may be in a zip archive, and text and arrays may be
//! compressed with gzip or Zstandard. Whatever is skipped, assumed or rounded is listed in the
//! [`Summary`], and a file that could be read in two ways is an [`Error`] that names the
//! [option](Options) that settles it.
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
mod fault;
mod note;
mod options;
mod purpose;
mod summary;
mod unreadable;
mod wording;

use std::{num::NonZero, path::Path, sync::LazyLock, thread};

pub use error::Error;
pub use options::{DecimalMark, Label, Limits, Options, Orientation, Setting};
pub use summary::Summary;

pub use crate::input::Quote;

use super::{Decimal, Table, Weights};
use crate::input::{
    self, Assumption, Delimited, Format, Grid, Parquet, Sheet, Source, archive, foreign,
};
use crate::text::fold;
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
/// A table has a series on each line and a column for each function, with or without a header, or
/// else a function on each line. JSON is an object of weights, or an object of such objects.
pub fn parse_weights(
    bytes: &[u8],
    options: &Options,
) -> Result<(Vec<Weights>, Vec<String>), Error> {
    match settled_functions(&Source::Bytes(bytes), options) {
        Ok((functions, notes)) => Ok((functions, note::sentences(notes, options))),
        Err(error) => Err(error.spelt_as(options)),
    }
}

/// Reads the weight of `series` as a person would type it: `0.24`, `24%`, `(1,200.50)`.
pub fn parse_weight(series: &str, text: &str, options: &Options) -> Result<Decimal, Error> {
    weights::term::parse(series, text, options).map_err(|error| error.spelt_as(options))
}

fn table(source: &Source, options: &Options) -> Result<(Table, Summary)> {
    let Some(member) = archive::unpack(source, options.limits.bytes)? else {
        return unpacked_table(source, options);
    };
    let (table, mut summary) = unpacked_table(&member.source, options)?;
    summary.notes.splice(..0, member.note);
    Ok((table, summary))
}

fn unpacked_table(source: &Source, options: &Options) -> Result<(Table, Summary)> {
    match source.format()? {
        Format::Workbook => build::grid::table(&mut sheet(source, options)?, options),
        _ if options.sheet.is_some() => Err(Fault::Inapplicable(Setting::Sheet).into()),
        Format::Text => text_table(source, options),
        Format::Parquet => parquet_table(source, options),
        Format::Array => build::array::table(source, options),
    }
}

/// Where the text is no table because it is something else, the error says what.
fn text_table(source: &Source, options: &Options) -> Result<(Table, Summary)> {
    let grid = text(source, options, Purpose::Table);
    let outcome = grid.and_then(|mut grid| build::grid::table(&mut grid, options));
    match foreign::markup(&source.head()?) {
        Some(name) if outcome.is_err() && options.skip_rows.is_none() => {
            Err(input::Fault::Unsupported(name).into())
        }
        _ => outcome,
    }
}

/// Where no column is of numbers, the error names those that hold lists, as embeddings often are.
fn parquet_table(source: &Source, options: &Options) -> Result<(Table, Summary)> {
    let mut grid = parquet(source, options)?;
    build::grid::table(&mut grid, options).map_err(|error| match grid.assumption() {
        Some(Assumption::Nested { columns }) if !grid.has_numbers() => {
            Fault::Nested { columns }.into()
        }
        _ => error,
    })
}

fn settled_functions(source: &Source, options: &Options) -> Result<(Vec<Weights>, Vec<Note>)> {
    if !options.pivot.is_empty() {
        return Err(Fault::Inapplicable(Setting::Pivot).into());
    }
    let member = archive::unpack(source, options.limits.bytes)?;
    let unpacked = member.as_ref().map_or(source, |member| &member.source);
    let (functions, mut notes) = functions(unpacked, options)?;
    notes.extend(member.and_then(|member| member.note).map(Note::new));
    let mut settled = Vec::new();
    for mut function in functions {
        if let Some(repeats) = options.repeats {
            function = function.merge_repeats(repeats)?;
        }
        settled.push(if options.skip_unknown { function.skip_unknown() } else { function });
    }
    Ok((settled, notes))
}

fn functions(source: &Source, options: &Options) -> Result<(Vec<Weights>, Vec<Note>)> {
    match source.format()? {
        Format::Workbook => weights::grid::functions(&mut sheet(source, options)?, options),
        Format::Parquet => weights::grid::functions(&mut parquet(source, options)?, options),
        Format::Array => Err(Fault::NoNames.into()),
        Format::Text => {
            if let Some(functions) = weights::json::functions(source, options)? {
                if !options.values.is_empty() {
                    return Err(Fault::Inapplicable(Setting::Values).into());
                }
                return Ok((functions, Vec::new()));
            }
            weights::grid::functions(&mut text(source, options, Purpose::Weights)?, options)
        }
    }
}

fn sheet<'a>(source: &'a Source, options: &Options) -> Result<Sheet<'a>> {
    Ok(Sheet::new(source, options.input(), is_number)?)
}

fn parquet(source: &Source, options: &Options) -> Result<Parquet> {
    if options.skip_rows.is_some_and(|rows| rows > 0) {
        return Err(Fault::Inapplicable(Setting::SkipRows(None)).into());
    }
    let mut parquet = Parquet::new(source, options.limits.bytes)?;
    // Unasked, an index that only counts gives the labels where a series would be taken for them.
    let starts_with_labels = parquet.names().next().is_some_and(wording::names_labels);
    let lacks_labels =
        options.label == Label::Auto && parquet.has_only_quantities() && !starts_with_labels;
    let named = layout::named_columns(options);
    parquet.drop_range_unless(|index| lacks_labels || named.contains(&fold(index)));
    Ok(parquet)
}

fn text<'a>(source: &'a Source, options: &'a Options, purpose: Purpose) -> Result<Delimited<'a>> {
    Ok(Delimited::new(source, options.input(), purpose.separators(), is_number)?)
}

fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}
