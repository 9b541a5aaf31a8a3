//! Reads records from lists as people keep them.
//!
//! The form is recognised by content: one key on each line, a hosts file, delimited text, a
//! workbook, Parquet, JSON or JSON Lines, in any usual encoding and perhaps compressed or zipped.
//! Keys and values stay text. With a [key type](super::Options::key_type), the syntaxes of blocklists are read too.
//! Whatever is skipped or assumed is listed in the [`Summary`], and a list that could be read in
//! two ways is an [`Error`] that names the [option](Options) that settles it.
//!
//! ```
//! use blindsum_sdk::records::import::{self, Options};
//!
//! let text = "# Area codes\n1201|New Jersey\n1212|New York, NY\n";
//! let (records, summary) = import::read_list_from(text.as_bytes(), &Options::default())?;
//! assert_eq!(records.keys(), 2);
//! assert_eq!(summary.rows, 2);
//! # Ok::<(), import::Error>(())
//! ```

// `text` and `json` make rows of cells, as a workbook does. `intake` takes rows from any of them,
// has `columns` find the key and the value, and passes the rows to `feed`.
mod columns;
mod feed;
mod intake;
mod json;
mod text;

mod error;
mod limits;
mod options;
mod ranges;
mod summary;
#[cfg(test)]
mod tests;

use std::{fs::File, io::Read, path::Path};

pub use error::Error;
pub use options::{Comments, Options, Setting};
pub use summary::Summary;

use super::{KeyType, Records};
use crate::input::{self, Format, Grid, Lines, Parquet, Sheet, Source, Stream, archive, foreign};
use crate::text::{Quoted, fold};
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

/// Refuses options that contradict each other.
fn check_options(options: &Options) -> Result<()> {
    let wants_cells = options.separator.is_some() || options.highest_column() > 1;
    if options.lines && (wants_cells || options.comments != Comments::Auto) {
        return Err(Fault::LinesHaveNoCells.into());
    }
    if options.range_end.is_some() && options.records.key_type != Some(KeyType::Ip) {
        return Err(Fault::RangeWithoutAddresses.into());
    }
    Ok(())
}

fn read(input: impl Read, options: &Options) -> Result<(Records, Summary)> {
    check_options(options)?;
    let stream = Stream::open(input, limits::BYTES)?;
    if !matches!(stream.format()?, Format::Workbook | Format::Parquet) {
        return read_text(stream, options);
    }
    let source = stream.stored(limits::STORED_BYTES)?;
    let Some(member) = archive::unpack(&source, limits::STORED_BYTES)? else {
        return read_stored(&source, options);
    };
    let (records, mut summary) = read_stored(&member.source, options)?;
    summary.notes.splice(..0, member.note);
    Ok((records, summary))
}

fn read_stored(source: &Source, options: &Options) -> Result<(Records, Summary)> {
    match source.format()? {
        Format::Text | Format::Array => {
            read_text(Stream::open(source.raw()?, limits::BYTES)?, options)
        }
        _ if options.lines => Err(Fault::Inapplicable(Setting::Lines).into()),
        _ if options.each.is_some() => Err(Fault::Inapplicable(Setting::Each).into()),
        Format::Workbook => read_sheet(source, options),
        Format::Parquet => read_parquet(source, options),
    }
}

fn read_text(stream: Stream, options: &Options) -> Result<(Records, Summary)> {
    let mut intake = Intake::new(options);
    let form = match stream.format()? {
        Format::Array => return Err(input::Fault::Unsupported("a NumPy array").into()),
        _ if options.sheet.is_some() => {
            return Err(Fault::Inapplicable(Setting::Sheet).into());
        }
        _ => {
            let stream = stream.decoded(options.encoding.as_deref(), limits::SAMPLE_BYTES)?;
            refuse_page(stream.head(), options)?;
            match json::Shape::of(stream.head(), options) {
                Some(shape) => json::read(stream.into_reader(), shape, options, &mut intake)?,
                None if options.each.is_some() => {
                    return Err(Fault::Inapplicable(Setting::Each).into());
                }
                None => text::read(stream.into_reader(), options, &mut intake)?,
            }
        }
    };
    intake.finish(form)
}

/// Refuses the page that a failed download gives, whose lines would replace the list.
fn refuse_page(head: &[u8], options: &Options) -> Result<()> {
    // Keys that may hold anything may start with a tag, as a list of attacks on web pages does.
    let what = if options.lines { foreign::document(head) } else { foreign::tags(head) };
    let Some(what) = what else { return Ok(()) };
    // A list between `<pre>` tags is read by skipping the lines above it.
    let skipped = usize::try_from(options.skip_rows).unwrap_or(usize::MAX);
    let lines = head.split(|&byte| byte == b'\n').skip(skipped).map(<[u8]>::trim_ascii);
    let first: Vec<_> = lines.filter(|line| !line.is_empty()).take(2).collect();
    let is_past_tags = first.len() == 2 && first.iter().all(|line| !line.starts_with(b"<"));
    if skipped > 0 && is_past_tags { Ok(()) } else { Err(Fault::Page(what).into()) }
}

fn read_parquet(source: &Source, options: &Options) -> Result<(Records, Summary)> {
    if options.sheet.is_some() {
        return Err(Fault::Inapplicable(Setting::Sheet).into());
    }
    let options = Options { header: Some(true), ..options.clone() };
    let mut intake = Intake::new(&options);
    let mut parquet = Parquet::new(source, limits::BYTES)?;
    // Unasked, an index that only counts would take the place of the keys in the first column.
    let is_named = |index: &str| options.names().iter().any(|name| fold(name) == fold(index));
    let unused_index = parquet.drop_range_unless(is_named);
    let grid: &mut dyn Grid = &mut parquet;
    let is_skipped = |line| line > 1 && line - 1 <= options.skip_rows;
    grid.try_for_each(|row| if is_skipped(row.line) { Ok(()) } else { intake.add(row) })?;
    intake.tally.assumption = grid.assumption();
    let (records, mut summary) = intake.finish(Form::Parquet)?;
    if let Some(index) = unused_index {
        let key_option = options::spelling_of(&options)(Setting::Key);
        let index = Quoted(&index);
        summary.notes.push(format!("left out the index {index}, which counts (see {key_option})"));
    }
    Ok((records, summary))
}

fn read_sheet(source: &Source, options: &Options) -> Result<(Records, Summary)> {
    let mut intake = Intake::new(options);
    let mut sheet = Sheet::new(source, options.for_workbook(), |cell| !cell.is_empty())?;
    let comments = text::Marks::new(&options.comments, []);
    let grid: &mut dyn Grid = &mut sheet;
    grid.try_for_each(|row| {
        if !comments.is_comment(row.get(0)) {
            return intake.add(row);
        }
        intake.tally.count(Remark::Comment, row.line);
        Ok(())
    })?;
    if let Some(&(_, line)) = sheet.uncalculated().first() {
        return Err(input::Fault::Uncalculated.at(line).into());
    }
    intake.tally.assumption = sheet.assumption();
    intake.finish(Form::Sheet)
}
