//! Hosts files: an address and any number of names on each line. Each name makes a row.

use std::net::IpAddr;

use crate::{
    input::{Row, trim},
    records::import::{error::Result, intake::Intake},
};

/// Whether most of these lines are entries of a hosts file.
///
/// Other lists put words beside an address too. So the names must look like domains, unless the
/// publisher has already said that they are the keys.
pub fn recognises(lines: &[&str], names_are_keys: bool) -> bool {
    let mut entries = 0;
    let mut with_domain = 0;
    for line in lines {
        let content = line.split_once('#').map_or(*line, |(content, _)| content);
        let mut words = trim(content).split_whitespace();
        let has_address = words.next().is_some_and(is_address);
        if has_address && words.clone().next().is_some() && words.clone().all(is_name) {
            entries += 1;
            with_domain += usize::from(words.any(|name| name.contains('.') || name == "localhost"));
        }
    }
    // Most lines must be entries, since joined lists hold bare names. `192.0.2.1 scanner` has no
    // domain.
    entries * 2 > lines.len() && (names_are_keys || with_domain * 2 >= entries)
}

pub fn is_address(word: &str) -> bool {
    let without_zone = word.split_once('%').map_or(word, |(address, _)| address);
    word == "0" || without_zone.parse::<IpAddr>().is_ok()
}

fn is_name(word: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || matches!(c, '.' | '-' | '_' | '*');
    word.contains(char::is_alphabetic) && word.chars().all(is_allowed)
}

pub fn read(line: &str, row: &mut Row, intake: &mut Intake) -> Result<()> {
    let mut words = trim(line).split_whitespace().peekable();
    // Lists that were joined have names with no address, and those are keys all the same.
    let address = words.next_if(|word| is_address(word)).unwrap_or("");
    let first_name = words.next().unwrap_or("");
    for name in [first_name].into_iter().chain(words) {
        row.clear();
        row.push(address);
        row.push(name);
        intake.add(row)?;
    }
    Ok(())
}
