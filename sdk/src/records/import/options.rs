//! What a publisher can say about a list, where the list does not say it itself.

use std::fmt;

use super::limits;
use crate::{
    input,
    records::{self, KeyType},
};

/// How to read a list. The defaults work everything out from its first rows.
///
/// A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The column of keys, which by default is the first.
    pub key: Option<String>,
    /// The columns of the value, which by default are all the others. None make a plain list.
    pub values: Option<Vec<String>>,
    /// With keys that are IP addresses, the column of the last address of each range. The key is its
    /// first, and either may be a decimal integer.
    pub range_end: Option<String>,
    /// In JSON, the name of the arrays whose objects are the records, at any depth.
    pub each: Option<String>,
    /// Whether each line is a key as it stands, with no comments, quotes or trimming.
    pub lines: bool,
    /// Whether the first row names the columns. By default it does if a column is given by name.
    pub header: Option<bool>,
    /// The character between cells. A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    /// Which lines are comments.
    pub comments: Comments,
    /// Marks that stand for a missing key.
    pub na: Vec<String>,
    /// The character set of a file with no byte-order mark, such as `shift_jis`.
    pub encoding: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// How many lines to pass over at the top.
    pub skip_rows: u64,
    /// How to lay out the records.
    pub records: records::Options,
    /// How errors and notes name an option, for a program whose users set it in another way, such
    /// as with a flag. By default they name the field.
    pub spelling: Option<fn(Setting) -> String>,
}

/// Which lines of a list are comments.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comments {
    /// Those that start with a usual mark, and do not look like the list's records.
    #[default]
    Auto,
    /// Those that start with this text.
    Marked(String),
    /// No line is.
    None,
}

impl Options {
    fn columns(&self) -> impl Iterator<Item = &str> {
        self.key
            .iter()
            .chain(&self.range_end)
            .chain(self.values.iter().flatten())
            .map(String::as_str)
    }

    /// Whether the publisher has said how to cut the lines, so that no syntax may.
    pub(super) fn describe_columns(&self) -> bool {
        self.columns().next().is_some()
            || self.separator.is_some()
            || self.header == Some(true)
            || self.comments == Comments::None
    }

    /// The columns that are given by name.
    pub(super) fn names(&self) -> Vec<&str> {
        self.columns().filter(|column| number(column).is_none()).collect()
    }

    /// The highest number by which a column is given, or 0.
    pub(super) fn highest_column(&self) -> usize {
        self.columns().filter_map(number).max().unwrap_or(0)
    }

    pub(super) fn key_is_first(&self) -> bool {
        self.key.as_deref().is_none_or(|key| number(key) == Some(1))
    }

    pub(super) fn for_workbook(&self) -> input::Options<'_> {
        input::Options {
            encoding: None,
            separator: None,
            quote: input::Quote::Auto,
            sheet: self.sheet.as_deref(),
            skip_rows: self.skip_rows,
            // A workbook is allowed a sixteenth of this.
            byte_limit: 16 * limits::WORKBOOK_BYTES,
        }
    }
}

/// The number, from 1, by which a column is given, unless it is given by name.
pub(super) fn number(column: &str) -> Option<usize> {
    column.parse().ok().filter(|_| !column.starts_with(['0', '+']))
}

/// An option that an error or a note names.
///
/// It prints as the field of [`Options`], unless [`Options::spelling`] says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::key`].
    Key,
    /// [`Options::values`].
    Values,
    /// [`Options::lines`].
    Lines,
    /// [`Options::separator`], with the character that is suggested, if any.
    Separator(Option<char>),
    /// [`Options::comments`].
    Comments,
    /// [`Options::encoding`].
    Encoding,
    /// [`Options::sheet`].
    Sheet,
    /// [`records::Options::key_type`], with the type that is suggested, if any.
    KeyType(Option<KeyType>),
    /// [`Options::range_end`].
    RangeEnd,
    /// [`Options::each`].
    Each,
}

pub(super) type Spelling = fn(Setting) -> String;

pub(super) fn spelling_of(options: &Options) -> Spelling {
    options.spelling.unwrap_or(|setting| setting.to_string())
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let field = match self {
            Self::Key => "key",
            Self::Values => "values",
            Self::Lines => "lines",
            Self::Separator(None) => "separator",
            Self::Separator(given) => &format!("separator = {given:?}"),
            Self::Comments => "comments",
            Self::Encoding => "encoding",
            Self::Sheet => "sheet",
            Self::KeyType(None) => "records.key_type",
            Self::KeyType(given) => &format!("records.key_type = {given:?}"),
            Self::RangeEnd => "range_end",
            Self::Each => "each",
        };
        write!(f, "`Options::{field}`")
    }
}
