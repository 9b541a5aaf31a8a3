//! The rules for names of datasets, files and series, and safe display of other people's text.

use std::borrow::Cow;

use crate::FormatError;

/// The longest name of a file or series, in bytes.
pub const MAX_BYTES: usize = 1024;

/// Checks that `name` can name a dataset, and so stand in a URL as it is.
pub fn check_dataset(name: &str) -> Result<(), FormatError> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphanumeric());
    if starts_well && name.len() <= 64 && name.chars().all(allowed) {
        return Ok(());
    }
    Err(refuse(
        name,
        "cannot name a dataset; use up to 64 ASCII letters, digits, '.', '_' and '-', starting \
         with a letter or digit",
    ))
}

/// Checks that `name` is a relative path, with `/` between its parts, that stays inside a folder.
pub fn check_file(name: &str) -> Result<(), FormatError> {
    check_series(name)?;
    if name.split('/').any(|part| matches!(part, "" | "." | "..")) {
        Err(refuse(name, "could lead outside a folder; use a relative path without '.' or '..'"))
    } else if name.contains(char::is_control) {
        Err(refuse(name, "has a control character; rename the file"))
    } else {
        Ok(())
    }
}

/// Checks that `name` can name a series.
pub fn check_series(name: &str) -> Result<(), FormatError> {
    match name.len() {
        0 => Err(refuse(name, "is empty; give a name")),
        1..=MAX_BYTES => Ok(()),
        _ => Err(refuse(name, "is longer than 1024 bytes; shorten it")),
    }
}

/// `text` with escapes in place of whatever would steer a terminal or reorder a line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return text.into();
    }
    let escape = |c: char| if steers(c) { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(escape).collect()
}

pub(crate) fn refuse(name: &str, reason: &'static str) -> FormatError {
    FormatError::Name { name: name.chars().take(120).collect(), reason }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn file_names_stay_inside_a_folder() {
        for name in ["", "/etc/passwd", "..", "a/../b", "a//b", "a/", "./a", "a\0", "\x1b[2J"] {
            assert!(check_file(name).is_err(), "{name:?}");
        }
        for name in ["a", "a/b.txt", "..a", ".hidden", "Zürich 1=2", "<b>x</b>"] {
            assert_eq!(check_file(name), Ok(()));
        }
        assert!(check_file(&"x".repeat(MAX_BYTES)).is_ok());
        assert!(check_file(&"x".repeat(MAX_BYTES + 1)).is_err());
    }

    #[test]
    fn dataset_names_need_no_escaping() {
        assert!(check_dataset("Maps-2.0_eu").is_ok());
        for name in ["", ".", "..", "-x", "a/b", "a b", "é", &"x".repeat(65)] {
            assert!(check_dataset(name).is_err(), "{name:?}");
        }
    }

    #[test]
    fn control_codes_are_shown_as_escapes() {
        assert_eq!(printable("é\x1b[2J\u{9b}\n\u{202e}"), r"é\u{1b}[2J\u{9b}\n\u{202e}");
    }
}
