//! What the wording of a cell suggests about its line. These hints settle only what the
//! arrangement of numbers leaves open.

use std::ops::Range;

pub const YEARS: Range<i64> = 1500..2200;

/// Usual names for a column of labels.
const LABEL_NAMES: &str = "date,datetime,time,timestamp,year,quarter,month,week,day,period,id,\
    index,label,name,code,series,ticker,symbol,country,region,gene,sample,datum,zeit,jahr,monat,\
    année,annee,fecha,año,ano,anno,jaar";

/// Those of them that are for points in time.
const TIME_NAMES: &str = "date,datetime,time,timestamp,year,quarter,month,week,day,period,\
    time_period,datum,zeit,jahr,monat,année,annee,fecha,año,ano,anno,jaar";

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

pub fn names_labels(text: &str) -> bool {
    is_among(LABEL_NAMES, text)
}

pub fn names_times(text: &str) -> bool {
    is_among(TIME_NAMES, text)
}

/// Whether it names a column of times, or does in more words, as `Trade Date` does.
pub fn mentions_date(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric());
    names_times(text) || words.any(|word| is_among("date,datum,fecha", word))
}

/// Whether it is a word that joins a sentence, and names no column. `in`, `from` and `to` can.
pub fn joins_sentence(word: &str) -> bool {
    "the,of,and,for,with,are,was,were,this,these".split(',').any(|joint| joint == word)
}

pub fn names_month(text: &str) -> bool {
    let short = "jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec";
    let long = "january,february,march,april,june,july,august,september,october,november,december";
    is_among(short, text) || is_among(long, text)
}

pub fn names_remarks(text: &str) -> bool {
    is_among("remark,remarks,comment,comments,note,notes,memo", text)
}

pub fn names_functions(text: &str) -> bool {
    is_among("portfolio,strategy,account,scenario,function", text)
}

pub fn names_percentages(text: &str) -> bool {
    let text = text.to_lowercase();
    ["%", "percent", "per cent", "pct", "prozent"].iter().any(|word| text.contains(word))
}

/// Whether it heads the column of series in a file of weights. No series is likely to be so named.
pub fn names_series(text: &str) -> bool {
    is_among("series,ticker,symbol", text)
}

pub fn starts_annotation(text: &str) -> bool {
    is_among(ANNOTATIONS, text) || text.starts_with(['(', '[']) || text.ends_with(':')
}

pub fn is_total(text: &str) -> bool {
    is_among("total,totals,grand total,subtotal,sum,average,mean", text)
}

/// Whether `text` names a total, perhaps in a longer name such as `Account Total`.
pub fn mentions_total(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric());
    words.any(|word| is_among("total,totals,subtotal,sum,summe,gesamt", word))
}

/// Whether it is a number in international form, such as `+14155550101`.
pub fn is_phone_number(text: &str) -> bool {
    let Some(digits) = text.strip_prefix('+') else { return false };
    (10..=15).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the text opens with a day or a month in figures, such as `2024-01` or `31.1.2024`.
pub fn is_date(text: &str) -> bool {
    let day = text.split([' ', 'T']).next().unwrap_or(text);
    let parts: Vec<_> = day.split(['-', '/', '.']).map(str::parse::<i64>).collect();
    let is_year = |part: &Result<i64, _>| part.as_ref().is_ok_and(|year| YEARS.contains(year));
    (2..=3).contains(&parts.len()) && parts.iter().all(Result::is_ok) && parts.iter().any(is_year)
}

/// Whether the cells only draw a line, as under the header of a Markdown table.
pub fn is_rule<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let stroke = |cell: &str| cell.len() > 2 && cell.chars().all(|c| "-=_:+".contains(c));
    cells.all(|cell| cell.is_empty() || stroke(cell))
}

pub fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

pub fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Whether the text could be a date or a time: it has a year for a word, or is like `199007`.
pub fn is_dated(text: &str) -> bool {
    let is_year = |word: &str| word.parse().is_ok_and(|year| YEARS.contains(&year));
    let in_figures =
        text.len() >= 6 && starts_with_digit(text) && !text.contains(char::is_alphabetic);
    in_figures || text.split(|c: char| !c.is_alphanumeric()).any(is_year)
}

/// Whether the text is small print even if numbers follow it, as in `Source: census, 2020`.
pub fn is_credit(text: &str) -> bool {
    if text.starts_with('©') {
        return true;
    }
    let Some((head, _)) = text.split_once(':') else { return false };
    is_among(SMALL_PRINT, head.trim_end_matches('s'))
}

/// Whether the text is a comment or small print, given that no numbers follow it.
pub fn is_remark(text: &str) -> bool {
    let start: String = lower(text).take(20).collect();
    text.starts_with(['#', '*', '`', '©', '_', '!'])
        || ["//", "--", "=="].iter().any(|start| text.starts_with(start))
        || text.ends_with(':')
        || SMALL_PRINT.split(',').any(|word| opens_with(&start, word))
}

/// Whether the first word of the text is this one, or its plural.
fn opens_with(text: &str, word: &str) -> bool {
    let Some(rest) = text.strip_prefix(word) else { return false };
    !rest.trim_start_matches('s').starts_with(char::is_alphanumeric)
}

/// Whether the text reads more like a sentence than like a name.
pub fn is_prose(text: &str) -> bool {
    let words = text.split_whitespace();
    let in_lower_case = words.clone().skip(1).any(|word| word.starts_with(char::is_lowercase));
    // `New South Wales` is a name, and `End of report` is not.
    let longest_name = if in_lower_case { 2 } else { 3 };
    text.starts_with(['(', '[']) || text.contains(": ") || words.count() > longest_name
}

/// The text with each run of digits as `9` and each run of letters as `a`: `9-9-9` for a date.
pub fn pattern(text: &str) -> Vec<char> {
    let class = |c: char| match c {
        '0'..='9' => '9',
        _ if c.is_alphabetic() => 'a',
        _ => c,
    };
    let mut classes: Vec<_> = text.chars().map(class).collect();
    classes.dedup();
    classes
}
