//! What an importer can say about a file, where the file does not say it itself.

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// The character set of a file with no byte-order mark.
    pub encoding: Option<&'a str>,
    /// The character between cells. A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    pub quote: Quote,
    /// The sheet of a workbook.
    pub sheet: Option<&'a str>,
    /// How many lines to pass over at the top.
    pub skip_rows: u64,
    /// The most bytes after decompression.
    pub byte_limit: u64,
}

/// The character that encloses a cell, so that it may hold separators and line ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quote {
    /// `"`, but it is an error for a pair to enclose what looks like rows.
    #[default]
    Auto,
    /// This one, whatever it encloses.
    Mark(char),
    /// There is none, so every character is text.
    None,
}

impl Quote {
    /// What a user means by `text`: one punctuation mark, or `none`.
    #[doc(hidden)]
    pub fn named(text: &str) -> Option<Self> {
        match text.parse::<char>() {
            Ok(mark) if !mark.is_whitespace() && !mark.is_alphanumeric() => Some(Self::Mark(mark)),
            _ => (text == "none").then_some(Self::None),
        }
    }

    pub(super) fn mark(self) -> Option<char> {
        match self {
            Self::Auto => Some('"'),
            Self::Mark(mark) => Some(mark),
            Self::None => None,
        }
    }
}
