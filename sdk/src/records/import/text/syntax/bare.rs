//! Lists with a rule on each line, such as netsets. A comment may follow, as in `192.0.2.0/24 ; why`.

use blindsum_core::internal::records::KeyType;

use crate::{input::trim, records::rules::Rule};

/// No rule of any type starts with one of these.
const MARKS: [&str; 4] = ["#", ";", "!", "//"];

pub fn is_comment(line: &str) -> bool {
    MARKS.iter().any(|mark| line.starts_with(mark))
}

pub fn claims(line: &str, key_type: KeyType) -> bool {
    Rule::parse_all(key_type, rule_in(line), false).is_ok()
}

/// The line without its comment, and without quotation marks around the rest.
///
/// A mark starts a comment only after a space. In `name##.banner` it belongs to a cosmetic rule, and in
/// `name;value` it parts two columns.
pub fn rule_in(line: &str) -> &str {
    let spaces = line.match_indices([' ', '\t']).map(|(place, _)| place);
    let end = spaces.into_iter().find(|&place| is_comment(&line[place + 1..]));
    let rule = trim(&line[..end.unwrap_or(line.len())]);
    rule.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(rule)
}
