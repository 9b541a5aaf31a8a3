//! Lookups give what was published, through the SDK and the command line.

use blindsum_sdk::{
    Files, Scheme, Trust,
    records::{Builder, Options, Records},
};
use serde_json::{Value, json};

use super::callers::{self, KEYS, assert_right, key};
use crate::support::{Cluster, assert_contains, noise};

#[tokio::test]
async fn every_scheme_and_trust_finds_hits_and_proves_misses() {
    let cluster = Cluster::start(5);
    callers::publish(&cluster, 64).await;
    let trust = Trust::default();
    let cases = [
        (2, None, trust),
        (3, None, trust),
        (2, Some(Scheme::Dpf), trust),
        (2, Some(Scheme::Threshold), trust),
        (4, None, trust.collude(2)),
        (5, None, trust.liars(1)),
        (4, None, trust.spare(1)),
    ];
    let numbers = [0, 99, KEYS, 1999, 99];
    for (replicas, scheme, trust) in cases {
        let client = cluster.builder_for(0..replicas).scheme(scheme).trust(trust).build().unwrap();
        let records = client.records("callers").await.unwrap();
        assert_right(&records.lookup_many(numbers.map(key)).await.unwrap(), &numbers);
    }
}

#[tokio::test]
async fn the_papers_schemes_read_a_few_buckets() {
    let cluster = Cluster::start(2);
    for (buckets, scheme) in [(1, Scheme::Masked), (2, Scheme::Binary), (4, Scheme::General)] {
        callers::publish(&cluster, buckets).await;
        let records = cluster.builder().scheme(scheme).build().unwrap().records("callers").await;
        let numbers = [5, KEYS, 1234];
        assert_right(&records.unwrap().lookup_many(numbers.map(key)).await.unwrap(), &numbers);
    }
}

#[tokio::test]
async fn a_liar_is_corrected_and_named() {
    let cluster = Cluster::start(4).proxied();
    callers::publish(&cluster, 64).await;
    cluster.proxies[2].meddle_with_answers(|_, exchange| exchange.reply[3] ^= 1);
    let ran = cluster.run(&["lookup", "callers", "key 1", "--liars", "1"]).ok();
    assert_eq!(ran.text(), "key,value\nkey 1,\"1,\"");
    assert_contains(ran.stderr, &format!("corrected wrong answers from {}", cluster.urls()[2]));
}

#[tokio::test]
async fn the_command_prints_what_it_found_and_exits_with_3_for_nothing() {
    let cluster = Cluster::start(2);
    let mut builder = Builder::with_columns(["name", "note"], &Options::default()).unwrap();
    builder.add("+1415", ["San Francisco, CA", ""]).unwrap();
    builder.add("+1415", ["=cmd()", "\x1b[2J"]).unwrap();
    builder.add("caf\u{e9}", ["composed", "x"]).unwrap();
    cluster.client().publish_records("d", builder.finish().unwrap()).await.unwrap();

    let csv = cluster.run(&["lookup", "d", "absent", " +1415 "]).ok();
    assert_eq!(csv.text(), "key,name,note\n+1415,\"San Francisco, CA\",\n+1415,'=cmd(),\\u{1b}[2J");
    cluster.write("keys.txt", "cafe\u{301}\r\n\r\n1415\r\n");
    let results = cluster.run(&["lookup", "d", "--keys", "keys.txt", "--json"]).ok().json();
    let expected = json!([
        {"key": "cafe\u{301}", "found": true, "values": [{"name": "composed", "note": "x"}]},
        {"key": "1415", "found": false, "values": []},
    ]);
    assert_eq!(results, json!({ "results": expected }));

    let none = cluster.run(&["lookup", "d", "absent"]).fails(3, "sent");
    assert_eq!((none.text(), none.stderr.contains("error")), ("", false));
    assert_eq!(cluster.run(&["ls", "d", "--json"]).ok().json()["keys"], 2);
    assert_contains(cluster.run(&["ls"]).ok().text(), "records");
    cluster.run(&["status", "d"]).ok();
}

#[tokio::test]
async fn a_key_in_the_other_case_is_found_or_warned_of() {
    let cluster = Cluster::start(2);
    let hashes = ["5BAA61E4", "7C4A8D09"];
    cluster.client().publish_records("exact", Records::from_keys(hashes).unwrap()).await.unwrap();
    cluster.run(&["lookup", "exact", "5baa61e4"]).fails(3, "keys are in upper case");
    assert!(!cluster.run(&["lookup", "exact", "5BAA0000"]).stderr.contains("case"));

    let mut options = Options::default();
    options.ignore_case = true;
    let mut builder = Builder::list(&options).unwrap();
    builder.add(hashes[0], [""; 0]).unwrap();
    cluster.client().publish_records("any", builder.finish().unwrap()).await.unwrap();
    assert_eq!(cluster.run(&["lookup", "any", "5baa61E4"]).ok().text(), "key\n5baa61E4");
}

#[tokio::test]
async fn space_counts_where_a_key_was_published_with_it() {
    let cluster = Cluster::start(2);
    cluster.client().publish_records("d", Records::from_keys([" pass "]).unwrap()).await.unwrap();
    cluster.run(&["lookup", "d", " pass "]).ok();
    cluster.run(&["lookup", "d", "pass"]).fails(3, "sent");
}

#[tokio::test]
async fn a_folder_of_records_is_read_by_get_and_lookup() {
    let cluster = Cluster::start(2);
    let long = noise(1, 600_000);
    let files =
        Files::from_iter([("a/long", long.clone()), ("odd", vec![0xff]), ("empty", vec![])]);
    let records = Records::from_files(files, &Options::default()).unwrap();
    cluster.client().publish_records("d", records).await.unwrap();

    cluster.run(&["get", "d", "a/long", "empty", "-o", "out"]).ok();
    assert!(cluster.read("out/a/long") == long && cluster.read("out/empty").is_empty());
    cluster.run(&["get", "d", "odd", "absent", "-o", "more"]).fails(1, "no file \"absent\"");
    assert!(!cluster.path("more").exists());
    let found = cluster.run(&["lookup", "d", "odd", "--json"]).ok().json();
    assert_eq!(found["results"][0]["values"], json!([{"base64": "/w=="}]));

    let twins = Files::from_iter([("caf\u{e9}", "a"), ("cafe\u{301}", "b")]);
    assert_contains(Records::from_files(twins, &Options::default()).unwrap_err(), "rename one");
}

#[tokio::test]
async fn each_kind_refuses_the_commands_of_the_others() {
    let cluster = Cluster::start(2);
    callers::publish(&cluster, 4).await;
    cluster.publish("folder", &[("a".into(), vec![1])]).await;
    cluster.run(&["get", "callers", "key 1"]).fails(1, "use `lookup`");
    cluster.run(&["combine", "callers", "key 1"]).fails(1, "use `lookup`");
    cluster.run(&["sum", "callers", "a=1"]).fails(1, "use `lookup`");
    cluster.run(&["lookup", "folder", "a"]).fails(1, "use `get`");
    cluster
        .run(&["combine", "folder", "a", "--field", "gf2", "--scheme", "dpf"])
        .fails(1, "can only fetch");
    assert_eq!(cluster.run(&["get", "folder", "a", "--scheme", "dpf"]).ok().stdout, [1]);
}

#[tokio::test]
async fn a_replica_that_lists_no_abilities_is_told_to_upgrade() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("folder", &[("a".into(), vec![1])]).await;
    cluster.proxies[1].meddle(|exchange| {
        if exchange.path == "/info" {
            let mut info: Value = serde_json::from_slice(&exchange.reply).unwrap();
            info.as_object_mut().unwrap().remove("abilities");
            exchange.reply = info.to_string().into();
        }
    });
    let refusal = cluster.client().publish_records("d", Records::from_keys(["a"]).unwrap()).await;
    assert_contains(refusal.unwrap_err(), "cannot hold records; ask its operator to upgrade");
    cluster.run(&["get", "folder", "a", "--scheme", "dpf"]).fails(1, "ask its operator to upgrade");
}

#[tokio::test]
async fn plan_foretells_the_bytes_of_each_kind_of_lookup() {
    let cluster = Cluster::start(2);
    callers::publish(&cluster, 8192).await;
    for (keys, scheme, split) in [(1, "masked", false), (3, "dpf", false), (500, "masked", true)] {
        let plan =
            cluster.run(&["plan", "callers", "--batch", &keys.to_string(), "--json"]).ok().json();
        assert_eq!(plan["split"], split);
        let mut ways = plan["schemes"].as_array().unwrap().iter();
        let way = ways.find(|way| way["scheme"] == scheme && way["split"] == split).unwrap();
        let pad = keys.to_string();
        cluster
            .run(&[
                "lookup", "callers", "key 1", "--pad-to", &pad, "--scheme", scheme, "--report", "r",
            ])
            .ok();
        let report: Value = serde_json::from_slice(&cluster.read("r")).unwrap();
        assert_eq!(report["received_bytes"], way["received_bytes"]);
        // A plan counts a header for each key, and no name for the dataset.
        let sent = |cost: &Value| cost["sent_bytes"].as_u64().unwrap();
        assert!(sent(&report).abs_diff(sent(way)) < 300, "{report} {way}");
    }
    let imagined = ["plan", "--records", "16777216", "--size", "32", "--replicas", "2"];
    assert_contains(cluster.run(&imagined).ok().text(), "in 131,072 buckets");
}
