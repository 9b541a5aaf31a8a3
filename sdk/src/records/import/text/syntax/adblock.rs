//! The filters of Adblock Plus, uBlock Origin and AdGuard, as far as they speak of whole names.
//!
//! A filter is `@@` if it is an exception, then a pattern, and then options after `$`. An exception beats
//! even more specific filters, and `$important` beats an exception.

use super::{Item, Remark, Skipped, bare, hosts};
use crate::records::rules::domain_name;

/// Whether `line` is one such as `[Adblock Plus 2.0]`.
pub fn is_title(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    ["[adblock", "[ublock", "[adguard"].iter().any(|start| line.starts_with(start))
        && line.ends_with(']')
}

pub fn claims(line: &str) -> bool {
    let line = bare::rule_in(line);
    let pattern = line.split_once('$').map_or(line, |(pattern, _)| pattern);
    let after_bars = pattern.strip_prefix("@@").unwrap_or(pattern).strip_prefix("||");
    // A row of a table may start with empty cells, or have a filter in its first.
    let is_filter = |rest: &str| {
        rest.contains(['.', '^']) && !rest.trim_end_matches('|').contains([',', ';', '|', '\t'])
    };
    after_bars.is_some_and(is_filter)
}

pub fn read(line: &str) -> Vec<Item> {
    if line.starts_with('!') || line == "#" || line.starts_with("# ") || is_title(line) {
        return vec![Skipped(Remark::Comment)];
    }
    // Lists for DNS take the lines of hosts files too.
    if hosts::claims(line) {
        return hosts::read(line);
    }
    filter(bare::rule_in(line)).unwrap_or(vec![Skipped(Remark::Inexpressible)])
}

fn filter(text: &str) -> Option<Vec<Item>> {
    let (pattern, options) = text.split_once('$').unwrap_or((text, ""));
    let mut is_important = false;
    let mut cancels = false;
    for option in options.split_terminator(',') {
        match option {
            "important" => is_important = true,
            "badfilter" => cancels = true,
            "all" => {}
            // Any other option narrows the filter, or makes it do something else than block.
            _ => return None,
        }
    }
    let exception = pattern.strip_prefix("@@");
    let (reach, name) = reach_of(exception.unwrap_or(pattern))?;
    domain_name(name).ok()?;

    let importance = if is_important { "$important" } else { "" };
    let rule = match (reach, exception.is_some()) {
        (Reach::Cover, false) => format!("||{name}^{importance}"),
        (Reach::Cover, true) => format!("@@||{name}^{importance}"),
        (Reach::Plain, false) => name.into(),
        (Reach::Exact, false) => format!("|{name}^"),
        (Reach::Plain | Reach::Exact, true) => format!("@@|{name}^"),
        (Reach::Below, false) => format!("*.{name}"),
        (Reach::Below, true) => return None,
    };
    let is_weakened = !rule.ends_with(importance);
    let item = if cancels { Item::Cancels(rule) } else { Item::Rule(rule) };
    Some([item].into_iter().chain(is_weakened.then_some(Skipped(Remark::Unimportant))).collect())
}

/// Which names a pattern matches, at the least.
enum Reach {
    Cover,
    Below,
    Exact,
    /// A name as a plain list has it.
    Plain,
}

/// What a pattern reaches, and the text that must be a name.
fn reach_of(pattern: &str) -> Option<(Reach, &str)> {
    let ended = ["^|", "^", "|"].iter().find_map(|end| pattern.strip_suffix(end));
    let start = ended.unwrap_or(pattern);
    // Without an end, `||ads.` and `||ads` match the start of many names, and name none.
    if ended.is_none() && (start.ends_with('.') || !start.contains('.')) {
        return None;
    }
    let after = |prefixes: &[&str]| prefixes.iter().find_map(|prefix| start.strip_prefix(prefix));
    if let Some(name) = after(&["||*.", "*."]).or(ended.and(after(&["."]))) {
        return Some((Reach::Below, name));
    }
    if let Some(name) = after(&["||"]) {
        return Some((Reach::Cover, name));
    }
    match after(&["|", "://"]) {
        Some(name) => Some((Reach::Exact, name)),
        None => start.starts_with(char::is_alphanumeric).then_some((Reach::Plain, start)),
    }
}
