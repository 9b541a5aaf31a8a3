//! `blindsum publish --records`, from a list to its lookups.

use std::fs::File;

use serde_json::{Value, json};

use crate::support::{Cluster, Ran, assert_contains, run};

fn publish(cluster: &Cluster, list: &str, flags: &str) -> Ran {
    cluster.write("list", list);
    run(cluster.command().args(["publish", "d", "list"]).args(flags.split_whitespace()))
}

/// The values of a key, or null if it is absent.
fn values(cluster: &Cluster, key: &str) -> Value {
    let result = cluster.run(&["lookup", "d", key, "--json"]).json()["results"][0].take();
    if result["found"] == true { result["values"].clone() } else { Value::Null }
}

#[test]
fn a_hosts_file_is_published_by_its_names() {
    let cluster = Cluster::start(2);
    let hosts = "# Ads\n0.0.0.0 a.example B.example # why\n:: a.example\n0.0.0.0 a.example\n";
    publish(&cluster, hosts, "--records").fails(1, "the same key, \"0.0.0.0\"; pass --key");

    let said = publish(&cluster, hosts, "--key 2 --ignore-case").ok().stderr;
    assert_contains(&said, "read 4 rows of a hosts file, with the key in column 2");
    assert_contains(&said, "the keys include \"a.example\", \"B.example\"\n");
    assert_contains(&said, "skipped 1 comment: line 1 (see --comment)\n");
    assert_contains(&said, "merged 1 repeated row\n");
    assert_contains(&said, "one lookup from two replicas will move");
    assert_contains(&said, "published d (2 keys");
    assert_eq!(values(&cluster, "a.example"), json!(["0.0.0.0", "::"]));
    assert_eq!(values(&cluster, "b.EXAMPLE"), json!(["0.0.0.0"]));
    assert_eq!(values(&cluster, "why"), Value::Null);
}

#[test]
fn flags_choose_the_columns_and_the_layout() {
    let cluster = Cluster::start(2);
    let list = "code~skip\ncode~name~town\n001E10~Al~Oslo\n-~Bo~Rome\n";
    let reading = "--key code --separator ~ --skip-rows 1 --na -";
    let with = |flags: &str| publish(&cluster, list, &format!("{reading} {flags}")).ok().stdout;
    let mut versions = vec![with("--salt x"), with("--buckets 2"), with("")];
    assert_eq!(values(&cluster, "001E10"), json!([{"name": "Al", "town": "Oslo"}]));
    assert_eq!(values(&cluster, "-"), Value::Null);
    versions.sort();
    versions.dedup();
    assert_eq!(versions.len(), 3);

    with("--value town");
    assert_eq!(values(&cluster, "001E10"), json!(["Oslo"]));
    with("--no-value");
    assert_eq!(values(&cluster, "001E10"), json!([]));
}

#[test]
fn standard_input_and_folders_are_published() {
    let cluster = Cluster::start(2);
    cluster.write("list", "# a, b\n");
    let input = File::open(cluster.path("list")).unwrap();
    run(cluster.command().args(["publish", "d", "-", "--records", "--lines"]).stdin(input)).ok();
    cluster.write("keys", "\u{feff}# a, b\r");
    cluster.run(&["lookup", "d", "--keys", "keys"]).ok();

    cluster.write("folder/a/b.txt", "bee");
    cluster.run(&["publish", "d", "folder", "--records"]).ok();
    assert_eq!(cluster.run(&["get", "d", "a/b.txt"]).ok().text(), "bee");
    cluster.run(&["publish", "d", "folder", "--key", "2"]).fails(2, "give only --records");
}

#[test]
fn a_key_that_sets_the_cost_is_named() {
    let cluster = Cluster::start(2);
    let list: String = (0..200).map(|n| format!("{n},same\n")).collect();
    assert!(!publish(&cluster, &list, "--records").ok().stderr.contains("warning"));
    publish(&cluster, &list, "--key 2").fails(1, "200 of the 200 rows have the same key, \"same\"");
    let said = publish(&cluster, &format!("{list}big,{}\n", "x".repeat(200_000)), "--records").ok();
    assert_contains(said.stderr, "which holds the value of \"big\"");
}

#[test]
fn a_refusal_names_the_flag_that_settles_it() {
    let cluster = Cluster::start(2);
    let cases = [
        ("a.example\nb.example\n", "", 1, "a list of keys to look up, pass --records"),
        ("Doe, Jo\n", "--records", 1, "pass --separator ',' to split the lines, or --lines"),
        ("a\n", "--records --sheet S", 1, "--sheet does not apply"),
        ("a\n", "--ignore-case", 2, "add --records"),
        ("a\n", "--records --label a", 2, "with --key and --value"),
        ("a\n", "--records --buckets 3", 2, "a power of two"),
    ];
    for (list, flags, code, advice) in cases {
        publish(&cluster, list, flags).fails(code, advice);
    }
}

#[test]
fn nested_json_is_read_with_each() {
    let cluster = Cluster::start(2);
    let list = r#"{"hits": [{"id": "a"}], "more": [{"hits": [{"id": "b"}]}]}"#;
    assert_contains(publish(&cluster, list, "--key id").ok().stderr, "(see --each)");
    assert_eq!(values(&cluster, "b"), Value::Null);
    publish(&cluster, list, "--each hits").ok();
    assert_eq!(values(&cluster, "b"), json!([]));
}

#[test]
fn keys_that_could_never_match_get_a_warning_and_are_asked_as_they_are() {
    let cluster = Cluster::start(2);
    assert_contains(publish(&cluster, "0xAb\n0xCd\n", "--records").ok().stderr, "--ignore-case");
    for (list, flags) in [("0xAb\n", "--records --ignore-case"), ("secret\n", "--records")] {
        assert!(!publish(&cluster, list, flags).ok().stderr.contains("mixed case"));
    }
    cluster.write("keys", "\"secret\"\n");
    let ran = cluster.run(&["lookup", "d", "--keys", "keys"]).fails(3, "quotation marks");
    assert!(!ran.stderr.contains("secret"), "{}", ran.stderr);
}

#[test]
fn a_batch_that_moves_many_times_the_list_is_announced_before_its_first_query() {
    let cluster = Cluster::start(2).proxied();
    publish(&cluster, &format!("a,{}\n", "x".repeat(100_000)), "--records").ok();
    assert!(!cluster.run(&["lookup", "d", "a"]).ok().stderr.contains("warning"));

    // The lookup fails at its first answer, so a warning after that would never come.
    cluster.proxies[0].meddle_with_answers(|_, exchange| exchange.reply.clear());
    cluster.run(&["lookup", "d", "a", "--pad-to", "20"]).fails(1, "times the whole list");
}
