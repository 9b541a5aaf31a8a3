//! What a file is being read as.

use crate::input::ONE_COLUMN;

/// A doubtful line is more likely data in a file of weights than in a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Table,
    Weights,
}

impl Purpose {
    /// The separators to try, in order of preference. A comma also occurs within numbers and a
    /// space within names, so these come late.
    pub fn separators(self) -> &'static [char] {
        match self {
            Self::Table => &['\t', ';', '|', ',', ONE_COLUMN, ' '],
            Self::Weights => &['\t', ';', '|', '=', ',', ':', ONE_COLUMN, ' '],
        }
    }
}
