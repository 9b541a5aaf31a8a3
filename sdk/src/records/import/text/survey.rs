//! Judges from its first lines how a list in text is written.
//!
//! A key that is split can never be found, so lines are split only on good evidence. In order:
//!
//! 1. The separator that is given, or that sets apart the names asked for in a header.
//! 2. The addresses and names of a hosts file.
//! 3. Tabs, which keys do not hold.
//! 4. A comma, semicolon or bar in nearly every line. If it is only in most lines, or reads as the
//!    punctuation of "Smith, John", the list is refused as ambiguous.
//! 5. A colon or a space after a hash or the like, since URLs, addresses and names hold them too.
//!
//! Asking for a second column by number says that there is one, and lowers the bar for all of them.

use std::cmp::Reverse;

use super::{
    Line, Style,
    cells::{Cells, Dialect},
    comments::Marks,
    hosts,
    plain::Plain,
    trial::Trial,
};
use crate::{
    input::{self, ONE_COLUMN, trim},
    records::import::{
        columns::names_all,
        error::{Fault, Result},
        limits,
        options::Options,
    },
};

/// Removes Excel's `sep=;` line, and gives its separator.
pub(super) fn take_declared_separator(sample: &mut Vec<Line>) -> Option<char> {
    let separator = input::declared(&sample.first()?.text)?;
    sample.remove(0);
    Some(separator)
}

/// The style, and the number of the line that has the names asked for.
pub(super) fn judge(
    sample: &[Line],
    marks: &Marks,
    given: Option<char>,
    options: &Options,
) -> Result<(Style, Option<u64>)> {
    let header = find_header(sample, marks, given, options);
    let start = header.as_ref().map_or(0, |header| header.line);
    let lines = content(sample, marks, start);
    let may_be_hosts = given.is_none_or(|separator| separator == ' ')
        && header.is_none()
        && options.highest_column() <= 2;
    if may_be_hosts && hosts::recognises(&lines, !options.key_is_first()) {
        return Ok((Style::Hosts, None));
    }

    let trial = match header.as_ref().map(|header| header.separator).or(given) {
        Some(ONE_COLUMN) => None,
        Some(separator) => Some(Trial::best(separator, &lines)),
        None => choose(&lines, marks, options.highest_column() > 1)?,
    };
    let header_line = header.as_ref().map(|header| header.line);
    let Some(trial) = trial else {
        return Ok((Style::Plain(Plain::new(&lines, marks, passed_over(&lines))), header_line));
    };
    let separator = trial.dialect.separator;
    let width = match header {
        Some(header) => header.width,
        None => trial.width(options),
    };
    let key_is_safe = options.key_is_first() && !matches!(separator, ',' | ';');
    let keeps_rest = options.separator.is_some() || key_is_safe;
    Ok((Style::Cells(Cells::new(trial.dialect, width, keeps_rest)), header_line))
}

/// The lines from `start` on that are surely records, or failing those the ones that may be.
fn content<'s>(sample: &'s [Line], marks: &Marks, start: u64) -> Vec<&'s str> {
    let lines = sample.iter().filter(|line| line.number >= start).map(|line| line.text.as_str());
    let mut sure = Vec::new();
    let mut doubtful = Vec::new();
    let mut is_within_quotes = false;
    for line in lines.filter(|line| !trim(line).is_empty()) {
        let has_lone_quote = line.matches('"').count() % 2 == 1;
        // The last line of a quoted cell may start as a comment does.
        let closes_cell = is_within_quotes && has_lone_quote;
        if closes_cell || !(marks.is_comment(line) || marks.is_doubtful(line)) {
            sure.push(line);
            is_within_quotes ^= has_lone_quote;
        } else if !marks.is_comment(line) {
            doubtful.push(line);
        }
    }
    if sure.is_empty() { doubtful } else { sure }
}

struct Header {
    line: u64,
    separator: char,
    width: usize,
}

/// The line that has the names asked for. Failing any other, it may be written as a comment.
fn find_header(
    sample: &[Line],
    marks: &Marks,
    given: Option<char>,
    options: &Options,
) -> Option<Header> {
    let names = options.names();
    if names.is_empty() || options.header == Some(false) {
        return None;
    }
    let is_comment = |line: &&Line| marks.is_comment(&line.text) || trim(&line.text).is_empty();
    let rows = sample.iter().filter(|line| !is_comment(line)).take(limits::HEADER_ROWS);
    let opening: Vec<_> = sample.iter().take_while(is_comment).collect();
    let comments = opening.into_iter().rev().take(limits::HEADER_ROWS);
    let candidates: Vec<_> = rows.chain(comments).collect();

    let separators = given.map_or(vec!['\t', ',', ';', '|', ONE_COLUMN, ':', ' '], |one| vec![one]);
    for separator in separators {
        let least = if separator == ONE_COLUMN || given.is_some() { 1 } else { 2 };
        // Among words, a title or a comment could hold a name by chance.
        let count = if matches!(separator, ':' | ' ') { 1 } else { candidates.len() };
        for line in candidates.iter().take(count) {
            let row = Dialect::of(separator).split(marks.uncommented(&line.text));
            if row.len() >= least && names_all(&row, &names) {
                return Some(Header { line: line.number, separator, width: row.len() });
            }
        }
    }
    None
}

/// The separator that the lines themselves show, if any.
fn choose(lines: &[&str], marks: &Marks, has_columns: bool) -> Result<Option<Trial>> {
    let lines: Vec<_> = lines.iter().map(|line| without_comment(line, marks)).collect();
    let tabs = Trial::best('\t', &lines);
    // A list in which only some keys have a remark after a tab.
    if tabs.parts(25) {
        return Ok(Some(tabs));
    }

    let usual = [',', ';', '|'].map(|separator| Trial::best(separator, &lines));
    // Below half, commas are part of the keys, as in a list of titles.
    let likely = usual.into_iter().filter(|trial| trial.parts(51));
    // A value is likelier than a key to hold another separator, so the earliest wins.
    let best = likely.max_by_key(|trial| (trial.is_sound(), Reverse(trial.first_cell_bytes)));
    if best.as_ref().is_some_and(Trial::is_sound) {
        return Ok(best);
    }

    let rare = [':', ' '].map(|separator| Trial::best(separator, &lines));
    // `HASH:count`, and `HASH  name` or `192.0.2.1 why`. A header or a few bare keys may lack the
    // rest.
    let [colons, spaces] = rare.map(|trial| Some(trial).filter(|trial| trial.parts(90)));
    if all_start_with(&lines, ':', |word| is_hex(word, 16)) && colons.is_some() {
        return Ok(colons);
    }
    if all_start_with(&lines, ' ', is_code) && spaces.is_some() {
        return Ok(spaces);
    }
    match best {
        _ if has_columns => Ok(best.or(spaces).or(colons)),
        Some(trial) => Err(Fault::AmbiguousSeparator(trial.dialect.separator).into()),
        None => Ok(None),
    }
}

/// Leaves what follows a semicolon, which may be a value even where that mark starts comments.
fn without_comment<'l>(line: &'l str, marks: &Marks) -> &'l str {
    match marks.word_before_comment(line) {
        Some(word) if !trim(&trim(line)[word.len()..]).starts_with(';') => word,
        _ => line,
    }
}

/// A separator that a plain list holds often enough to be worth a note.
fn passed_over(lines: &[&str]) -> Option<char> {
    let holding = |separator| lines.iter().filter(|line| trim(line).contains(separator)).count();
    // One line in ten with `key,why`. URLs and names hold the rarer marks, so those take half.
    let usual = ['\t', ',', ';', '|'].into_iter().find(|&c| holding(c) * 10 > lines.len());
    usual.or_else(|| [' ', ':', '='].into_iter().find(|&c| holding(c) * 2 > lines.len()))
}

/// Whether nearly all lines have such a word before their first `separator`. One may be a header.
fn all_start_with(lines: &[&str], separator: char, is_wanted: fn(&str) -> bool) -> bool {
    let first_words = lines.iter().filter_map(|line| trim(line).split(separator).next());
    let wanted = first_words.filter(|word| is_wanted(trim(word).trim_matches('"'))).count();
    wanted > 0 && (wanted + 1) * 10 >= lines.len() * 9 && wanted * 2 >= lines.len()
}

fn is_hex(word: &str, digits: usize) -> bool {
    word.len() >= digits && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether a word is a hash or an IP address.
fn is_code(word: &str) -> bool {
    let address = word.split_once('/').map_or(word, |(address, _)| address);
    is_hex(word, 16) || (word != "0" && hosts::is_address(address))
}
