//! Writes other people's text into CSV and JSON, so that it stays text wherever it is opened.

use blindsum_core::name::printable;

use crate::table::Decimal;

pub fn csv_text(text: &str) -> String {
    let mut text = printable(text).into_owned();
    if text.contains(';') {
        // Where the semicolon is the separator, a spreadsheet starts a new cell after each.
        let parts: Vec<_> = text.split(';').map(guarded).collect();
        text = parts.join(";");
    } else if is_formula(&text) && text.parse::<Decimal>().is_err() {
        text.insert(0, '\'');
    }
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn is_formula(text: &str) -> bool {
    const FORMULA: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    text.trim_start_matches([' ', '"']).starts_with(FORMULA)
}

fn guarded(text: &str) -> String {
    if is_formula(text) { format!("'{text}") } else { text.to_owned() }
}

/// JSON lets some control characters stand as they are, and a terminal would obey them.
pub fn json_text(text: &str) -> String {
    let json = serde_json::Value::from(text).to_string();
    if printable(&json) == json {
        return json;
    }
    let escape = |c: char| match c.to_string() {
        plain if printable(&plain) == plain => plain,
        _ => format!("\\u{:04x}", u32::from(c)),
    };
    json.chars().map(escape).collect()
}
