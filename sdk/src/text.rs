//! Other people's text, made safe to show and easy to match.

use std::{borrow::Cow, fmt};

use blindsum_core::name::printable;
use unicode_normalization::UnicodeNormalization;

/// The printable text, cut to `limit` characters.
pub fn shortened(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// Shows a name or a cell within a message.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", shortened(self.0, 100))
    }
}

/// What remains of a name without its case, its spacing and its typography.
pub fn fold(name: &str) -> String {
    let plain = |c| match c {
        '\u{2018}' | '\u{2019}' => '\'',
        '\u{201c}' | '\u{201d}' => '"',
        '\u{2010}'..='\u{2014}' | '\u{2212}' => '-',
        _ => c,
    };
    // Upper case, because only there do ß and ss, or σ and ς, meet.
    let folded: String = name.nfkc().map(plain).flat_map(char::to_uppercase).collect();
    folded.split_whitespace().collect::<Vec<_>>().join(" ")
}
