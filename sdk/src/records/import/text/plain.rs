//! Lists with one key on each line.

use super::comments::Marks;
use crate::{
    input::{Row, trim},
    records::import::{error::Result, intake::Intake, summary::Remark},
};

pub struct Plain {
    /// Whether the first keys hold spaces, so that what follows one cannot be taken for a comment.
    pub has_spaces: bool,
    /// Whether the list is a column of CSV, whose quotation marks are no part of its keys.
    is_quoted: bool,
    /// A character at which the publisher may have wanted the lines split.
    passed_over: Option<char>,
}

impl Plain {
    pub fn new(lines: &[&str], marks: &Marks, passed_over: Option<char>) -> Self {
        let has_space = |line: &&str| {
            trim(line).contains([' ', '\t']) && marks.word_before_comment(line).is_none()
        };
        Self { has_spaces: lines.iter().any(has_space), is_quoted: is_csv(lines), passed_over }
    }

    /// Whether a line looks like the list's keys.
    pub fn fits(&self, line: &str) -> bool {
        self.has_spaces || !trim(line).contains([' ', '\t'])
    }

    pub fn read(&self, line: &str, row: &mut Row, intake: &mut Intake) -> Result<()> {
        row.clear();
        match unquoted(line) {
            Some(key) if self.is_quoted => row.push(&key),
            Some(_) => {
                intake.tally.count(Remark::KeptQuotes, row.line);
                row.push(line);
            }
            None => row.push(line),
        }
        if let Some(separator) = self.passed_over
            && row.get(0).contains(separator)
        {
            intake.tally.count(Remark::KeptWhole(separator), row.line);
        }
        intake.add(row)
    }
}

/// Whether the lines are quoted as a program writes CSV: all but a header, or those that need it.
fn is_csv(lines: &[&str]) -> bool {
    let needs_quotes = |key: &str| key.contains([',', ';', '"']);
    let is_as_needed = |line: &&str| match unquoted(line) {
        Some(key) => needs_quotes(&key),
        None => !line.contains([',', '"']),
    };
    let is_quoted = |line: &&str| unquoted(line).is_some();
    let is_number = |line: &&str| trim(line).parse::<f64>().is_ok();
    let all_text_is_quoted = lines.iter().skip(1).all(|line| is_quoted(line) || is_number(line));
    lines.iter().any(is_quoted) && (all_text_is_quoted || lines.iter().all(is_as_needed))
}

/// The text of a line that is one quoted cell.
fn unquoted(line: &str) -> Option<String> {
    let inside = trim(line).strip_prefix('"')?.strip_suffix('"')?;
    let has_lone_mark = inside.split("\"\"").any(|part| part.contains('"'));
    (!has_lone_mark).then(|| inside.replace("\"\"", "\""))
}
