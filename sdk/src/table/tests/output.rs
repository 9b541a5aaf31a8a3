//! Sums as CSV, JSON and SVG, with labels that try to be more than text.

use std::io;

use super::*;

fn sums(labels: &[&str], values: &[Option<&str>]) -> Sums {
    let mut table = Table::new("name", labels.iter().copied());
    table.add_with_gaps("x", values.iter().copied()).unwrap();
    let function = |weight, name| Weights::new([("x", weight)]).unwrap().named(name);
    compute(&table, &[function(1, "long"), function(-1, "short")], Missing::Empty).unwrap()
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut out = Vec::new();
    write(&mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn csv_labels_stay_text() {
    let labels = ["=1+1", "-5", "a,\"b\"", "\u{1b}[2J\n", "a;=1", " @x"];
    let sums = sums(&labels, &[Some("1.50"), None, Some("0"), None, None, None]);
    let expected = r#"name,long,short
'=1+1,1.5,-1.5
-5,,
"a,""b""",0,0
\u{1b}[2J\n,,
"a;'=1",,
' @x,,
"#;
    assert_eq!(written(|out| sums.write_csv(out)), expected);
}

#[test]
fn json_keeps_labels_and_digits_exactly() {
    let label = "=\"\u{1b}\u{9b}\u{202e}é";
    let sums = sums(&[label, "b"], &[Some("0.123456789012345678"), None]);
    let text = written(|out| sums.write_json(out));
    assert!(!text.contains(['\u{1b}', '\u{9b}', '\u{202e}']));
    let expected = serde_json::json!({"label": "name", "functions": ["long", "short"], "rows": [
        {"label": label, "values": ["0.123456789012345678", "-0.123456789012345678"]},
        {"label": "b", "values": [null, null]},
    ]});
    assert_eq!(serde_json::from_str::<serde_json::Value>(&text).unwrap(), expected);
}

#[test]
fn top_ranks_by_the_first_function_and_keeps_ties_in_order() {
    let sums =
        sums(&["a", "b", "c", "d", "e"], &[Some("-3"), Some("9"), None, Some("10"), Some("9")]);
    let labels = |count| sums.top(count).rows().map(|row| row.label).collect::<String>();
    assert_eq!([labels(0), labels(2), labels(9)], ["", "db", "dbea"]);
    assert_eq!(sums.top(1).get("d"), Some(10.into()));
}

#[test]
fn a_plot_breaks_at_gaps_and_escapes_labels() {
    let sums = sums(&["<script>&", "b", "c", "d"], &[Some("0"), Some("3"), None, Some("3")]);
    let svg = written(|out| sums.write_svg(out));
    assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script"));
    assert!(svg.contains(r#"d="M90.0 235.0h0L363.3 50.0M910.0 50.0h0""#), "{svg}");
}

#[test]
fn a_plot_of_any_values_has_finite_coordinates() {
    for values in
        [[None, None], [Some("0"); 2], [Some("1e900"), Some("2e900")], [Some("1e-900"); 2]]
    {
        for count in [0, 1, 2] {
            let svg = written(|out| sums(&["a", "b"], &values).top(count).write_svg(out));
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }
}
