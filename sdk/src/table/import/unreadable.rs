//! The remedies that suit a table, for a file that gave no rows of cells.

use super::{
    fault::Fault,
    options::{Setting, Spelling},
};
use crate::input::{self, Quote};

/// Adds a remedy, where the fault has none of its own.
pub fn message(fault: &input::Fault, spell: Spelling) -> String {
    use input::Fault::*;
    match fault {
        UnclosedQuote => format!("{fault}, or pass {}", spell(Setting::Quote(Quote::None))),
        QuotedRows => format!(
            "{fault}; pass {} if the marks are part of the text, or {} if it is one cell",
            spell(Setting::Quote(Quote::None)),
            spell(Setting::Quote(Quote::Mark('"')))
        ),
        Io(_) | DamagedWorkbook(_) | Uncalculated | Unreadable(..) | NotOneFile(_) => {
            fault.to_string()
        }
        TooLarge { .. } => format!("{fault}; split it into smaller tables"),
        Hollow => "nearly all of the table's cells are absent; \
             remove stray cells far from the rest"
            .into(),
        Unsupported(_) => format!("{fault}; save the table as CSV, xlsx, ods, Parquet or npy"),
        ForeignText => {
            format!("{fault}; save it as UTF-8, or pass {}", spell(Setting::Encoding(None)))
        }
        UnknownEncoding(_) => {
            format!("{fault}; pass one such as {}", spell(Setting::Encoding(Some("shift_jis"))))
        }
        AmbiguousSeparator => format!(
            "{fault}; pass {} for two cells, or {} for one",
            spell(Setting::Separator(Some(','))),
            spell(Setting::Separator(Some(';')))
        ),
        UnknownSheet { sheets, .. } => {
            format!("{fault}; pass {} with one of {sheets}", spell(Setting::Sheet))
        }
        NoSheet => Fault::NoNumbers.message(spell),
    }
}
