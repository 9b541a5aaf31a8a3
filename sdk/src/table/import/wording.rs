//! What the wording of a cell suggests about its line. These hints settle only what the
//! arrangement of numbers leaves open.

use std::ops::Range;

pub(super) const YEARS: Range<i64> = 1500..2200;

/// Usual names for a column of labels.
const LABEL_NAMES: &str = "date,datetime,time,timestamp,year,quarter,month,week,day,period,id,\
    index,label,name,code,series,ticker,symbol,country,region,gene,sample,datum,zeit,jahr,monat,\
    année,annee,fecha,año,ano,anno,jaar";

/// Usual first cells of a header line that describes the columns without naming them.
const ANNOTATIONS: &str = "unit,units,currency,type,description,frequency";

/// Usual first words of a line of small print.
const SMALL_PRINT: &str = "source,note,footnote,copyright,generated,exported,downloaded,retrieved,\
    last updated,quelle,stand";

fn is_among(words: &str, text: &str) -> bool {
    text.len() < 16 && words.split(',').any(|word| word.chars().eq(lower(text)))
}

fn lower(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase)
}

pub(super) fn names_labels(text: &str) -> bool {
    is_among(LABEL_NAMES, text)
}

/// Whether it heads the column of series in a file of weights. No series is likely to be so named.
pub(super) fn names_series(text: &str) -> bool {
    is_among("series,ticker,symbol", text)
}

pub(super) fn starts_annotation(text: &str) -> bool {
    is_among(ANNOTATIONS, text) || text.starts_with(['(', '[']) || text.ends_with(':')
}

pub(super) fn is_total(text: &str) -> bool {
    is_among("total,totals,grand total,subtotal,sum,average,mean", text)
}

/// Whether the cells only draw a line, as under the header of a Markdown table.
pub(super) fn is_rule<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let stroke = |cell: &str| cell.len() > 2 && cell.chars().all(|c| "-=_:+".contains(c));
    cells.all(|cell| cell.is_empty() || stroke(cell))
}

pub(super) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

pub(super) fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Whether the text could be a date or a time: it has a year for a word, or is like `199007`.
pub(super) fn is_dated(text: &str) -> bool {
    let is_year = |word: &str| word.parse().is_ok_and(|year| YEARS.contains(&year));
    let in_figures =
        text.len() >= 6 && starts_with_digit(text) && !text.contains(char::is_alphabetic);
    in_figures || text.split(|c: char| !c.is_alphanumeric()).any(is_year)
}

/// Whether the text is small print even if numbers follow it, as in `Source: census, 2020`.
pub(super) fn is_credit(text: &str) -> bool {
    let heads = |(head, _): (&str, &str)| is_among(SMALL_PRINT, head.trim_end_matches('s'));
    text.starts_with('©') || text.split_once(':').is_some_and(heads)
}

/// Whether the text is a comment or small print, given that no numbers follow it.
pub(super) fn is_remark(text: &str) -> bool {
    let start: String = lower(text).take(20).collect();
    let opens = |word| {
        let rest = start.strip_prefix(word).map(|rest| rest.trim_start_matches('s'));
        rest.is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
    };
    text.starts_with(['#', '*', '`', '©', '_', '!'])
        || ["//", "--", "=="].iter().any(|start| text.starts_with(start))
        || text.ends_with(':')
        || SMALL_PRINT.split(',').any(opens)
}

/// Whether the text reads more like a sentence than like a name.
pub(super) fn is_prose(text: &str) -> bool {
    let words = text.split_whitespace();
    let in_lower_case = words.clone().skip(1).any(|word| word.starts_with(char::is_lowercase));
    text.starts_with(['(', '['])
        || text.contains(": ")
        || words.count() > 3 - usize::from(in_lower_case)
}

/// The text with each run of digits as `9` and each run of letters as `a`: `9-9-9` for a date.
pub(super) fn pattern(text: &str) -> Vec<char> {
    let class = |c: char| match c {
        '0'..='9' => '9',
        _ if c.is_alphabetic() => 'a',
        _ => c,
    };
    let mut classes: Vec<_> = text.chars().map(class).collect();
    classes.dedup();
    classes
}
