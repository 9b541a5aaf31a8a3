//! Reads records from lists as people keep them.
//!
//! The form is recognised by content: one key on each line, a hosts file, delimited text, xlsx,
//! JSON or JSON Lines, in any usual encoding and optionally gzipped. Keys and values stay text.
//! Whatever is skipped or assumed is listed in the [`Summary`], and a list that could be read in
//! two ways is an [`Error`] that names the [option](Options) that settles it.
//!
//! ```
//! use blindsum_sdk::records::import::{self, Options};
//!
//! let text = "# Area codes\n1201|New Jersey\n1212|New York, NY\n";
//! let (records, summary) = import::read_list_from(text.as_bytes(), &Options::default())?;
//! assert_eq!(records.keys(), 2);
//! assert_eq!(summary.sample_keys, ["1201", "1212"]);
//! # Ok::<(), import::Error>(())
//! ```

// `text` and `json` make rows of cells, as a workbook does. `intake` takes rows from any of them,
// has `columns` find the key and the value, and feeds the builder.
mod columns;
mod intake;
mod json;
mod text;

mod error;
mod limits;
mod options;
mod summary;
#[cfg(test)]
mod tests;

use std::{fs::File, io::Read, path::Path};

pub use error::Error;
pub use options::{Comments, Options, Setting};
pub use summary::Summary;

use super::Records;
use crate::input::{self, Format, Grid, Lines, Sheet, Stream};
use error::{Fault, Result};
use intake::Intake;
use summary::{Form, Remark};

/// Reads the list in a file, in one pass and in bounded memory.
///
/// This blocks, so call it from `spawn_blocking` in asynchronous code.
pub fn read_list(path: impl AsRef<Path>, options: &Options) -> Result<(Records, Summary), Error> {
    let file = open(path.as_ref()).map_err(|error| error.spelt_as(options))?;
    read_list_from(file, options)
}

/// Reads a list as [`read_list`] does, from a stream such as standard input.
pub fn read_list_from(input: impl Read, options: &Options) -> Result<(Records, Summary), Error> {
    read(input, options).map_err(|error| error.spelt_as(options))
}

/// Reads keys to look up: each line whole, less its line end. Empty lines are skipped.
///
/// An error never quotes a key.
pub fn read_keys(input: impl Read) -> Result<Vec<String>, Error> {
    let stream = Stream::open(input, limits::KEYS_BYTES).map_err(Fault::of_keys)?;
    whole_lines(stream).map_err(Fault::of_keys)
}

fn whole_lines(stream: Stream) -> Result<Vec<String>, input::Error> {
    if !matches!(stream.format()?, Format::Text) {
        return Err(input::Fault::Unsupported("not a text file").into());
    }
    let mut lines = Lines::over(stream.decoded(None, 0)?.into_reader(), 0)?;
    let mut keys = Vec::new();
    while let Some(line) = lines.next()? {
        if !line.is_empty() {
            keys.push(line.to_owned());
        }
    }
    Ok(keys)
}

fn open(path: &Path) -> Result<File> {
    let file = File::open(path)?;
    input::limits::check("bytes of content", file.metadata()?.len(), limits::BYTES)?;
    Ok(file)
}

fn read(input: impl Read, options: &Options) -> Result<(Records, Summary)> {
    options.check()?;
    let stream = Stream::open(input, limits::BYTES)?;
    let mut intake = Intake::new(options);
    let form = match stream.format()? {
        Format::Workbook => read_sheet(stream, options, &mut intake)?,
        Format::Array => return Err(input::Fault::Unsupported("a NumPy array").into()),
        Format::Text if options.sheet.is_some() => {
            return Err(Fault::Inapplicable(Setting::Sheet).into());
        }
        Format::Text => {
            let stream = stream.decoded(options.encoding.as_deref(), limits::SAMPLE_BYTES)?;
            match json::Shape::of(stream.head(), options) {
                Some(shape) => json::read(stream.into_reader(), shape, options, &mut intake)?,
                None => text::read(stream.into_reader(), options, &mut intake)?,
            }
        }
    };
    intake.finish(form)
}

fn read_sheet(stream: Stream, options: &Options, intake: &mut Intake) -> Result<Form> {
    if options.lines {
        return Err(Fault::Inapplicable(Setting::Lines).into());
    }
    let source = stream.stored(limits::WORKBOOK_BYTES)?;
    let mut sheet = Sheet::new(&source, options.for_workbook(), |cell| !cell.is_empty())?;
    let comments = text::Marks::new(&options.comments, []);
    let grid: &mut dyn Grid = &mut sheet;
    grid.try_for_each(|row| {
        if !comments.is_comment(row.get(0)) {
            return intake.add(row);
        }
        intake.tally.count(Remark::Comment, row.line);
        Ok(())
    })?;
    intake.tally.assumption = sheet.assumption();
    Ok(Form::Sheet)
}
