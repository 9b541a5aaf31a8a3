//! Records that lie deep in JSON.

use super::*;

const EVENT: &str = r#"{"hits": [{"k": "a", "v": 1}],
 "groups": [{"name": "x", "hits": [{"k": "b", "v": 2, "hits": {"k": "c", "v": 3}}]}],
 "tags": [{"k": "red"}]}"#;

fn each(name: &str) -> Options {
    Options { each: Some(name.into()), ..picking("k", &["v"]) }
}

#[test]
fn every_array_of_the_name_is_read_at_any_depth() {
    let rows = [["a", "1"], ["b", "2"], ["c", "3"]];
    for list in [EVENT.into(), format!("[{{\"event\": {EVENT}}}]"), format!("{EVENT}\n{EVENT}")] {
        let notes = gives(list, &each("hits"), &["v"], &rows);
        assert!(notes.contains("with the key, under \"tags\": line"), "{notes}");
    }
    let plain = Options { each: Some("hosts".into()), ..auto() };
    gives_keys(r#"{"a": {"hosts": ["x"]}, "b": [{"hosts": ["y"]}]}"#, &plain, &["x", "y"]);
    let notes = gives(r#"{"hits": [7, {"v": 1, "k": "a"}]}"#, &each("hits"), &["v"], &rows[..1]);
    assert!(notes.contains("skipped 1 item"), "{notes}");
}

#[test]
fn objects_with_the_key_are_never_left_out_in_silence() {
    let options = picking("k", &["v"]);
    let notes = gives(EVENT, &options, &["v"], &[["a", "1"], ["red", ""]]);
    let note =
        "left out 2 nested objects with the key, under \"hits\": line 2 (see `Options::each`)";
    assert!(notes.contains(note), "{notes}");

    let tree = r#"[{"k": "a", "v": 1, "below": [{"k": "b"}]}]"#;
    assert!(gives(tree, &options, &["v"], &[["a", "1"]]).contains("under \"below\""));
    let authored = r#"[{"k": "a", "v": 1, "tags": [], "author": {"k": "b"}}]"#;
    assert_eq!(gives(authored, &options, &["v"], &[["a", "1"]]), "");

    let wrapped = r#"{"event": {"hits": [{"k": "a", "v": 1}]}}"#;
    for list in [wrapped.into(), format!("[{wrapped}]"), format!("{wrapped}\n{wrapped}")] {
        refuses(list.as_bytes(), &options, "under \"hits\"; pass `Options::each`");
    }
}

#[test]
fn a_name_that_fits_nothing_is_refused() {
    refuses(EVENT.as_bytes(), &each("Hits"), "under \"hits\", \"tags\"");
    refuses(&b"{\"a\": []}"[..], &each("hits"), "no array \"hits\"");
    refuses(&b"k,v\na,1\n"[..], &each("hits"), "`Options::each` does not apply");
    refuses(&EVENT.as_bytes()[..70], &each("hits"), "the JSON");
}

#[test]
fn depth_and_width_are_bounded() {
    let deep = format!("{}{}", r#"[{"hits":"#.repeat(5000), "0}]".to_owned() + &"}]".repeat(4999));
    refuses(deep.as_bytes(), &each("hits"), "nested too deeply");
    gives(
        format!(r#"[{{"k": "a", "v": 1, "w": {deep}}}]"#),
        &picking("k", &["v"]),
        &["v"],
        &[["a", "1"]],
    );

    let wide = format!("[[{}0]]", "0,".repeat(input::limits::WIDTH + 1));
    refuses(wide.as_bytes(), &auto(), "more than 2097152 columns");
}
