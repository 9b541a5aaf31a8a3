//! What a publisher can say about a file, where the file does not say it itself.

use std::fmt;

use crate::{
    input::{self, Quote},
    table::Repeats,
};

/// How to read a table or a weights file. The defaults work everything out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Whether each column is a series, or each row.
    pub series: Orientation,
    /// The column that names the rows.
    pub label: Label,
    /// Columns to leave out, each by name or by number from 1.
    pub ignore: Vec<String>,
    /// The columns to take numbers from, if not all.
    pub values: Vec<String>,
    /// For a long table, the columns that name the series of each line.
    pub pivot: Vec<String>,
    /// What to do with a series that is named twice, if that is no error.
    pub repeats: Option<Repeats>,
    /// Whether a number with a status letter, such as `21.9 b`, is read as that number.
    pub keep_flagged: bool,
    /// For weights, whether each column is a function, or each row.
    pub functions: Option<Orientation>,
    /// For weights, whether to leave out those that name no series, or nothing.
    pub skip_unknown: bool,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// How many lines to pass over before looking for the header.
    pub skip_rows: Option<u64>,
    /// Whether the table has a line of names.
    pub header: Option<bool>,
    /// Further marks for a missing cell. With `none` among them, no mark that the file declares counts.
    pub na: Vec<String>,
    /// The character before the fraction.
    pub decimal_mark: Option<DecimalMark>,
    /// The character between cells. A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    /// The quotation mark.
    pub quote: Quote,
    /// The character set of a file with no byte-order mark, such as `shift_jis`.
    pub encoding: Option<String>,
    /// How large a file may turn out to be.
    pub limits: Limits,
    /// How errors and notes name an option, for a program whose users set it in another way, such
    /// as with a flag. By default they name the field.
    pub spelling: Option<fn(Setting) -> String>,
}

impl Options {
    /// The options that bear on reading rows of cells.
    pub(crate) fn input(&self) -> input::Options<'_> {
        input::Options {
            encoding: self.encoding.as_deref(),
            separator: self.separator,
            quote: self.quote,
            sheet: self.sheet.as_deref(),
            skip_rows: self.skip_rows.unwrap_or(0),
            byte_limit: self.limits.bytes,
        }
    }
}

/// Which way the series run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Orientation {
    /// The header names the series, and the label column labels the rows.
    #[default]
    Columns,
    /// The label column names the series, and the header labels the rows.
    Rows,
}

/// Where the labels are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Label {
    /// The first column, unless that holds measurements.
    #[default]
    Auto,
    /// The column with this name, or with this number from 1.
    Column(String),
    /// Nowhere: the rows are numbered from 1.
    Numbered,
}

/// The character before the fraction. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// Bounds on the work and the memory that a file can ask for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Cells, empty ones included: 2^30 by default, which are 8 GiB when stored.
    pub cells: u64,
    /// Bytes after decompression: 16 GiB by default. A workbook gets a sixteenth of this, since
    /// its text is held in memory.
    pub bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { cells: 1 << 30, bytes: 16 << 30 }
    }
}

impl Limits {
    /// Series, of which there may be as many as a file may have columns.
    pub(super) const SERIES: u64 = input::limits::WIDTH as u64;
    /// Bytes in all labels together, counting a few for each.
    pub(super) const LABEL_BYTES: u64 = 256 << 20;
}

/// An option that an error or a note names, with the value that it suggests, if any.
///
/// It prints as the field of [`Options`], unless [`Options::spelling`] says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::label`], as a [`Label::Column`].
    Label,
    /// [`Options::label`], as [`Label::Numbered`].
    NoLabel,
    /// [`Options::ignore`], with a column's number from 1.
    Ignore(Option<usize>),
    /// [`Options::sheet`].
    Sheet,
    /// [`Options::skip_rows`].
    SkipRows(Option<u64>),
    /// [`Options::header`].
    Header(Option<bool>),
    /// [`Options::na`].
    Na,
    /// [`Options::decimal_mark`].
    DecimalMark(Option<DecimalMark>),
    /// [`Options::separator`].
    Separator(Option<char>),
    /// [`Options::encoding`].
    Encoding(Option<&'static str>),
    /// [`Options::values`].
    Values,
    /// [`Options::pivot`].
    Pivot,
    /// [`Options::repeats`].
    Repeats,
    /// [`Options::keep_flagged`].
    KeepFlagged,
    /// [`Options::functions`].
    Functions,
    /// [`Options::skip_unknown`].
    SkipUnknown,
    /// [`Options::quote`].
    Quote(Quote),
}

pub(super) type Spelling = fn(Setting) -> String;

impl Setting {
    pub(super) fn spelt(self, spelling: Option<Spelling>) -> String {
        match spelling {
            Some(spell) => spell(self),
            None => self.to_string(),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Label => write!(f, "`Options::label`"),
            Self::NoLabel => write!(f, "`Options::label = Label::Numbered`"),
            Self::Ignore(None) => write!(f, "`Options::ignore`"),
            Self::Ignore(Some(column)) => write!(f, "`Options::ignore = [\"{column}\"]`"),
            Self::Sheet => write!(f, "`Options::sheet`"),
            Self::SkipRows(lines) => write_field(f, "skip_rows", lines),
            Self::Header(present) => write_field(f, "header", present),
            Self::Na => write!(f, "`Options::na`"),
            Self::DecimalMark(mark) => write_field(f, "decimal_mark", mark),
            Self::Separator(separator) => write_field(f, "separator", separator),
            Self::Encoding(name) => write_field(f, "encoding", name),
            Self::Values => write!(f, "`Options::values`"),
            Self::Pivot => write!(f, "`Options::pivot`"),
            Self::Repeats => write!(f, "`Options::repeats`"),
            Self::KeepFlagged => write!(f, "`Options::keep_flagged`"),
            Self::Functions => write!(f, "`Options::functions`"),
            Self::SkipUnknown => write!(f, "`Options::skip_unknown`"),
            Self::Quote(quote) => write!(f, "`Options::quote = Quote::{quote:?}`"),
        }
    }
}

fn write_field(
    f: &mut fmt::Formatter<'_>,
    field: &str,
    value: Option<impl fmt::Debug>,
) -> fmt::Result {
    match value {
        Some(value) => write!(f, "`Options::{field} = Some({value:?})`"),
        None => write!(f, "`Options::{field}`"),
    }
}
