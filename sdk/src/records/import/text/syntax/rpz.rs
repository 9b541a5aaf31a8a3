//! Response policy zones: zone files in which each record's owner is a name to block or to pass.
//!
//! An owner stands for its name alone, and `*.name` for all below it. The zone's own name ends every
//! owner, and is no part of the rule.

use super::{Item, Remark, Skipped, exactly};

/// The last labels of owners that match addresses or name servers, and not the name that is asked for.
const OTHER_TRIGGERS: [&str; 4] = ["rpz-ip", "rpz-client-ip", "rpz-nsip", "rpz-nsdname"];

/// The types of record that policy zones hold.
const TYPES: [&str; 6] = ["SOA", "NS", "CNAME", "A", "AAAA", "TXT"];

pub fn claims(line: &str) -> bool {
    let words: Vec<_> = content(line).split_whitespace().collect();
    line.starts_with("$TTL") || words.get(1..).and_then(record).is_some()
}

/// What earlier lines have set. Names are in lower case, and have no final dot.
#[derive(Default)]
pub struct Zone {
    name: Option<String>,
    origin: String,
    /// The last owner, which an indented record has too.
    owner: String,
    /// Whether a record goes on within brackets.
    is_continued: bool,
}

impl Zone {
    pub(super) fn read(&mut self, line: &str) -> Option<Item> {
        let line = content(line);
        let was_continued = self.is_continued;
        self.is_continued = (was_continued || line.contains('(')) && !line.contains(')');
        let words: Vec<_> = line.split_whitespace().collect();
        let rest = match words[..] {
            _ if was_continued => return None,
            [] | ["$TTL", ..] => return None,
            ["$ORIGIN", origin] => {
                self.origin = self.absolute(origin);
                // A zone that opened with `@` has its name only from here on.
                self.name.take_if(|name| name.is_empty() && origin.ends_with('.'));
                return None;
            }
            // Some lists indent every line, so indentation counts only where no owner follows it.
            _ if line.starts_with([' ', '\t']) && record(&words).is_some() => &words[..],
            [owner, ..] => {
                self.owner = self.absolute(owner);
                &words[1..]
            }
        };
        let Some((kind, target)) = record(rest) else {
            return Some(Skipped(Remark::Inexpressible));
        };
        if kind == "SOA" {
            self.name.get_or_insert_with(|| self.owner.clone());
        }
        self.rule(kind, &target.to_lowercase())
    }

    fn absolute(&self, name: &str) -> String {
        let name = name.to_lowercase();
        match name.strip_suffix('.') {
            Some(whole) => whole.into(),
            None if name == "@" => self.origin.clone(),
            None if self.origin.is_empty() => name,
            None => format!("{name}.{}", self.origin),
        }
    }

    /// What a record of the last owner gives. Those of the zone itself give nothing.
    fn rule(&mut self, kind: &str, target: &str) -> Option<Item> {
        let zone = self.name.get_or_insert_with(|| self.origin.clone());
        if self.owner == *zone || kind == "NS" {
            return None;
        }
        let name = self.owner.strip_suffix(&format!(".{zone}")).unwrap_or(&self.owner);
        let last_label = name.rsplit('.').next().unwrap_or(name);
        if name == "*" || OTHER_TRIGGERS.contains(&last_label) || target == "rpz-tcp-only." {
            return Some(Skipped(Remark::Inexpressible));
        }
        // Older zones pass a name by pointing it at itself.
        let passes =
            kind == "CNAME" && [name, "rpz-passthru"].contains(&target.trim_end_matches('.'));
        Some(match name {
            _ if passes => Item::Rule(format!("~{name}")),
            _ if name.starts_with("*.") => Item::Rule(name.into()),
            _ => exactly(name),
        })
    }
}

fn content(line: &str) -> &str {
    line.split_once(';').map_or(line, |(content, _)| content)
}

/// The type of a record, in upper case, and the first word of its data. `words` come after its owner.
fn record<'w>(words: &[&'w str]) -> Option<(&'static str, &'w str)> {
    let is_time_or_class = |word: &&&str| {
        (word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains('.'))
            || word.eq_ignore_ascii_case("IN")
    };
    let mut rest = words.iter().skip_while(is_time_or_class);
    let kind = rest.next()?.to_ascii_uppercase();
    let &kind = TYPES.iter().find(|&&known| known == kind)?;
    Some((kind, rest.next()?))
}
