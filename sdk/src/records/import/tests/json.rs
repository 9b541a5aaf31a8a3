//! Lists in JSON.

use super::*;

#[test]
fn numbers_keep_their_text() {
    let list = r#"["a\u00e9", 1.10, 1E3, 123456789012345678901234567890, null, "]\\"]"#;
    gives_keys(list, &auto(), &["aé", "1.10", "1E3", "123456789012345678901234567890", "]\\"]);
}

#[test]
fn every_shape_gives_the_same_records() {
    let pairs = [["a", "1"], ["b", "2"], ["b", "3"]];
    for list in [
        r#"{"a": 1, "b": [2, "3"]}"#,
        r#"{"a": 1, "b": 2, "b": 3}"#,
        "// Made today\n\n{\"a\": 1, \"b\": [2, 3]}",
        r#"[["a", 1], ["b", 2], ["b", 3]]"#,
        "[\"a\", 1]\n[\"b\", 2]\n[\"b\", 3]\n",
    ] {
        gives_pairs(list, &auto(), &pairs);
    }
    let items = [r#"{"v": 1, "k": "a"}"#, r#"{"k": "b", "v": 2}"#, r#"{"k": ["b"], "v": 3}"#];
    let [first, second, third] = items;
    for list in [
        items.join("\r\n"),
        format!("\u{feff}[{}]", items.join(",\n")),
        format!(r#"{{"k": "title", "tags": ["x"], "data": [{}]}}"#, items.join(",")),
        format!(r#"{{"x": {first}, "y": {second}, "z": {third}}}"#),
    ] {
        gives(list, &picking("k", &[]), &["v"], &pairs);
    }
    gives(first, &picking("k", &[]), &["v"], &[["a", "1"]]);
    gives_keys(r#"{"name": "x", "list": ["a", "b"]}"#, &picking("list", &[]), &["a", "b"]);
    let map = r#"{"a": {"x": [1, 2]}, "b": {"y": true}, "c": []}"#;
    gives(map, &auto(), &["x", "y"], &[["a", "[1, 2]", ""], ["b", "", "true"], ["c", "", ""]]);
}

#[test]
fn broken_json_is_not_taken_for_lines() {
    let cases = [
        ("[\n\"a\",\n\"b\"\n", "line 4: the JSON ends too soon"),
        ("[\n\"a\"\n\"b\"]", "line 3: the JSON is malformed"),
        ("{\"k\": 1}\n{\"k\": }\n", "line 2: the JSON is malformed"),
        ("[{\"k\": 1, \"k\": 2}]", "has the field \"k\" twice"),
        ("[{\"k\": {}}]", "the key is a JSON object"),
    ];
    for (list, reason) in cases {
        refuses(list.as_bytes(), &auto(), reason);
    }
}

#[test]
fn a_field_that_comes_late_is_not_lost_in_silence() {
    let early = (0..limits::SAMPLE_ROWS).map(|n| format!("{{\"k\": {n}, \"v\": 1}}\n"));
    let list = early.collect::<String>() + r#"{"k": "z", "w": 2}"#;
    refuses(list.as_bytes(), &auto(), "line 10001: this row has a column or field");
    let (records, _) = read_list_from(list.as_bytes(), &picking("k", &["v"])).unwrap();
    assert_eq!(records.keys(), 10_001);
}
