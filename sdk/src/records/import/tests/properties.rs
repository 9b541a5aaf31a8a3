//! Any records come back from any form in which they are written.

use proptest::prelude::*;

use super::*;

/// Text that is full of separators, brackets and quotation marks, with no space around it.
const AWKWARD: &str = r##"[a-cé0-9"#:,;|\[{]([a-cé0-9"#:,;|\\\]} \t]{0,6}[a-c0-9",])?"##;

fn quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\""))
}

/// The text as it is, in UTF-16, or gzipped.
fn saved(text: &str, way: u8) -> Vec<u8> {
    match way {
        0 => text.into(),
        1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => gzip(text.as_bytes()),
    }
}

proptest! {
    #![proptest_config(crate::table::tests::seeded(64))]

    #[test]
    fn written_records_are_read_back(
        rows in prop::collection::vec([AWKWARD, AWKWARD], 1..9),
        separator in prop::sample::select(&[",", ";", "\t", "|"]),
        line_end in prop::sample::select(&["\n", "\r\n", "\r"]),
        way in 0..3_u8,
    ) {
        let mut csv = format!("key{separator}value{line_end}");
        for [key, value] in &rows {
            csv += &[&quoted(key), separator, &quoted(value), line_end].concat();
        }
        gives(saved(&csv, way), &picking("key", &[]), &["value"], &rows);

        let json = serde_json::to_string_pretty(&rows).unwrap();
        gives(saved(&json, way), &auto(), &["value"], &rows);

        let keys: Vec<_> = rows.iter().map(|[key, _]| key.as_str()).collect();
        let lines = saved(&keys.join(line_end), way);
        gives_keys(&lines, &Options { lines: true, ..auto() }, &keys);
        prop_assert_eq!(read_keys(&lines[..]).unwrap(), keys);
    }

    #[test]
    fn every_line_is_a_row_or_is_reported(lines in prop::collection::vec(AWKWARD, 1..9)) {
        let list = format!("first\n{}", lines.join("\n"));
        if let Ok((_, summary)) = read_list_from(list.as_bytes(), &auto()) {
            let count_skipped = |note: &String| {
                note.strip_prefix("skipped ")?.split(' ').next()?.parse::<u64>().ok()
            };
            let skipped: u64 = summary.notes.iter().filter_map(count_skipped).sum();
            let has_joined = summary.notes.iter().any(|note| note.contains("line end in quotes"));
            let filled = lines.iter().filter(|line| line.contains(char::is_alphanumeric)).count();
            prop_assert!(summary.rows + skipped > filled as u64 || has_joined, "{summary:?}");
        }
    }
}
