//! Counts, names and line numbers in messages, kept short however many there are.

use std::fmt;

const ITEMS_SHOWN: usize = 5;
const STRETCHES_SHOWN: usize = 8;

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few items and how many follow, or nothing if there are none.
pub fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> Option<String> {
    let mut items = items.into_iter().fuse();
    let first: Vec<_> = items.by_ref().take(ITEMS_SHOWN).map(|item| item.to_string()).collect();
    match items.count() {
        0 if first.is_empty() => None,
        0 => Some(first.join(", ")),
        more => Some(format!("{} and {more} more", first.join(", "))),
    }
}

/// A growing set of lines, of which only the first few stretches are remembered.
#[derive(Default)]
pub struct LineSet {
    stretches: Vec<(u64, u64)>,
    more: u64,
}

impl LineSet {
    /// Lines must come in order.
    pub fn insert(&mut self, line: u64) {
        let full = self.stretches.len() == STRETCHES_SHOWN;
        match self.stretches.last_mut() {
            Some((_, last)) if *last + 1 == line => *last = line,
            _ if full => self.more += 1,
            _ => self.stretches.push((line, line)),
        }
    }

    /// For example "line 3" or "lines 1-2, 9", or nothing if the set is empty.
    pub fn describe(&self) -> Option<String> {
        let stretches: Vec<_> = self.stretches.iter().map(describe_stretch).collect();
        let list = stretches.join(", ");
        match (self.stretches.as_slice(), self.more) {
            ([], _) => None,
            ([(first, last)], _) if first == last => Some(format!("line {list}")),
            (_, 0) => Some(format!("lines {list}")),
            (_, more) => Some(format!("lines {list} and {more} more")),
        }
    }
}

fn describe_stretch(&(first, last): &(u64, u64)) -> String {
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}

impl FromIterator<u64> for LineSet {
    fn from_iter<I: IntoIterator<Item = u64>>(lines: I) -> Self {
        let mut set = Self::default();
        for line in lines {
            set.insert(line);
        }
        set
    }
}
