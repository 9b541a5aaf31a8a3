//! The settings of dnsmasq, in which a name covers all below it and the most specific one decides.

use super::{Item, Remark, Skipped, bare, covering, excepting};

pub fn claims(line: &str) -> bool {
    setting(line).is_some()
}

pub fn read(line: &str) -> Vec<Item> {
    let Some(Directive { names, blocks }) = setting(bare::rule_in(line)) else {
        return vec![Skipped(Remark::Inexpressible)];
    };
    let item = |name: &str| match name.strip_prefix("*.") {
        Some(_) if blocks => Item::Rule(name.into()),
        Some(_) => Item::Rule(format!("~{name}")),
        // These stand for every name, for those with no dot, and for those that end in some letters.
        None if name == "#" || name.is_empty() || name.starts_with('*') => {
            Skipped(Remark::Inexpressible)
        }
        None if blocks => covering(name.trim_start_matches('.')),
        None => excepting(name.trim_start_matches('.')),
    };
    names.split('/').map(item).collect()
}

/// A line such as `address=/one.example/two.example/0.0.0.0`.
struct Directive<'l> {
    /// With slashes between them.
    names: &'l str,
    /// Whether dnsmasq answers for them itself. Otherwise it passes them on to a server.
    blocks: bool,
}

fn setting(line: &str) -> Option<Directive<'_>> {
    let (option, value) = line.split_once('=')?;
    let (names, target) =
        value.trim_start().trim_matches('"').strip_prefix('/')?.rsplit_once('/')?;
    match option.trim_end() {
        "address" => Some(Directive { names, blocks: true }),
        "server" | "local" => Some(Directive { names, blocks: target.is_empty() }),
        _ => None,
    }
}
