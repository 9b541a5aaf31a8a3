//! Tells comments from keys that merely start like one.
//!
//! `# text` is always a comment. Another mark counts only in a file that opens with such a comment,
//! since `!` and `;` also start passwords. `#text` is *doubtful*: it could be a hashtag or a colour,
//! so it is kept if it looks like the list's other records.

use crate::{input::trim, records::import::Comments};

const HASH: &str = "#";
const OTHER_MARKS: [&str; 5] = ["//", ";", "!", "--", "%"];

pub struct Marks {
    given: Comments,
    /// The marks with which the first lines write comments.
    in_use: Vec<&'static str>,
}

impl Marks {
    pub fn new<'l>(given: &Comments, first_lines: impl IntoIterator<Item = &'l str>) -> Self {
        let mut in_use = Vec::new();
        let mut is_opening = true;
        for line in first_lines.into_iter().map(trim) {
            let others = OTHER_MARKS.into_iter().filter(|_| is_opening);
            let mark = others.chain([HASH]).find(|mark| introduces_text(mark, line));
            match mark {
                Some(mark) if !in_use.contains(&mark) => in_use.push(mark),
                Some(_) => {}
                // A rule of marks, or a title in brackets, may come before the opening comment.
                None => {
                    is_opening &= line.starts_with('[') || !line.contains(char::is_alphanumeric)
                }
            }
        }
        Self { given: given.clone(), in_use }
    }

    pub fn is_comment(&self, line: &str) -> bool {
        let line = trim(line);
        match &self.given {
            Comments::Auto if line.starts_with(char::is_alphanumeric) => false,
            Comments::Auto => {
                let is_marked = |mark: &&str| {
                    after(mark, line).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
                };
                introduces_text(HASH, line) || self.in_use.iter().any(is_marked)
            }
            Comments::Marked(mark) => line.starts_with(mark),
            Comments::None => false,
        }
    }

    pub fn is_doubtful(&self, line: &str) -> bool {
        self.given == Comments::Auto && trim(line).starts_with(HASH)
    }

    /// A line that may be a header written as a comment, without the mark.
    pub fn uncommented<'l>(&self, line: &'l str) -> &'l str {
        let rest = after(HASH, trim(line)).map(|rest| rest.trim_start_matches(' '));
        // A column may itself be named `#`.
        let names = rest.filter(|rest| rest.starts_with(|c: char| c.is_alphanumeric() || c == '"'));
        names.filter(|_| self.given != Comments::None).unwrap_or(line)
    }

    /// What comes before a comment, in a line whose content cannot hold the mark.
    pub fn before_any_comment<'l>(&self, line: &'l str) -> Option<&'l str> {
        let (content, _) = match &self.given {
            Comments::Auto => line.split_once('#'),
            Comments::Marked(mark) => line.split_once(mark),
            Comments::None => None,
        }?;
        Some(content)
    }

    /// The key, in a line such as `example.com # why`. One such as `Room #5` is all key.
    pub fn word_before_comment<'l>(&self, line: &'l str) -> Option<&'l str> {
        let line = trim(line);
        let (word, rest) = line.split_at(memchr::memchr2(b' ', b'\t', line.as_bytes())?);
        let rest = trim(rest);
        let is_address = word.contains(['.', ':']);
        (self.is_comment(rest) || (is_address && self.is_doubtful(rest))).then_some(word)
    }
}

/// What follows the mark and its repeats at the start of a line.
fn after<'l>(mark: &str, line: &'l str) -> Option<&'l str> {
    Some(line.strip_prefix(mark)?.trim_start_matches(|c| mark.contains(c)))
}

fn introduces_text(mark: &str, line: &str) -> bool {
    after(mark, line).is_some_and(|rest| rest.starts_with(' '))
}
