//! The settings of unbound. A local zone covers all below it, and local data only its own name.

use super::{Item, Remark, Skipped, covering, exactly, excepting};

/// The types of zone whose names unbound does not resolve.
const BLOCKING: [&str; 11] = [
    "deny",
    "refuse",
    "static",
    "redirect",
    "inform_deny",
    "inform_redirect",
    "always_deny",
    "always_refuse",
    "always_nxdomain",
    "always_nodata",
    "always_null",
];

/// The types of zone whose names it resolves as usual, even below a blocked one.
const PASSING: [&str; 4] = ["transparent", "typetransparent", "always_transparent", "inform"];

pub fn claims(line: &str) -> bool {
    matches!(setting(line), Some(("local-zone" | "local-data", _)))
}

pub fn read(line: &str) -> Option<Item> {
    if line.split('#').next().is_some_and(|content| content.trim_end() == "server:") {
        return None;
    }
    let item = setting(line).and_then(|(attribute, words)| match (attribute, &words[..]) {
        ("local-zone", [name, kind]) if BLOCKING.contains(kind) => Some(covering(name)),
        ("local-zone", [name, kind]) if PASSING.contains(kind) => Some(excepting(name)),
        ("local-data", [name, .., kind, _]) if is_an_answer(kind) => Some(exactly(name)),
        _ => None,
    });
    Some(item.unwrap_or(Skipped(Remark::Inexpressible)))
}

/// Whether a record of this type takes the place of the name's own address.
fn is_an_answer(kind: &str) -> bool {
    ["A", "AAAA", "CNAME"].iter().any(|known| kind.eq_ignore_ascii_case(known))
}

/// The attribute that a line sets, and the words of its value without their quotation marks.
fn setting(line: &str) -> Option<(&str, Vec<&str>)> {
    let content = line.split('#').next()?;
    let (attribute, value) = content.strip_prefix("server:").unwrap_or(content).split_once(':')?;
    let words = value.split([' ', '\t', '"', '\'']).filter(|word| !word.is_empty());
    Some((attribute.trim(), words.collect()))
}
