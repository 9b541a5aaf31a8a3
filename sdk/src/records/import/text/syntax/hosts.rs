//! Hosts files as blocklists: each name after an address is a rule, and the address means nothing.

use super::{Item, Remark, bare};
use crate::records::import::text::hosts::is_address;

/// Nearly every hosts file starts with these, which are the machine's own names and block nothing.
const OWN_NAMES: [&str; 4] = ["localhost", "localhost.localdomain", "local", "broadcasthost"];

pub fn claims(line: &str) -> bool {
    let mut words = words(line);
    words.next().is_some_and(is_address) && words.next().is_some()
}

pub fn read(line: &str) -> Vec<Item> {
    // Lists that were joined have rules with no address.
    if !claims(line) {
        return vec![Item::Rule(bare::rule_in(line).into())];
    }
    let item = |name: &str| {
        let is_own = OWN_NAMES.contains(&name) || (name.starts_with("ip6-") && !name.contains('.'));
        if is_own || is_address(name) {
            Item::Skipped(Remark::OwnName)
        } else {
            Item::Rule(name.into())
        }
    };
    words(line).skip(1).map(item).collect()
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split('#').take(1).flat_map(str::split_whitespace)
}
