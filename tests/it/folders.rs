//! Folders as they really are: uneven sizes, odd names, and outputs that clash.

use std::fs::File;

use blindsum_sdk::Files;
use serde_json::Value;

use crate::support::{Cluster, Replica, assert_contains, files, noise};

fn report(cluster: &Cluster, args: &[&str]) -> Value {
    cluster.run(&[args, &["--report", "report.json"]].concat()).ok();
    serde_json::from_slice(&cluster.read("report.json")).unwrap()
}

#[tokio::test]
async fn windows_grow_where_their_vectors_would_cost_much() {
    // A window of 256 KiB over all of these is the longest that scans under 256 MiB.
    let shared = bytes::Bytes::from(noise(1, 400 << 10));
    let long = (0..700).map(|n| (format!("long {n}"), shared.clone()));
    let short = (0..60_000).map(|n| (format!("{n}"), bytes::Bytes::new()));
    let files = Files::from_iter(long.chain(short));
    let cluster = Cluster::of(vec![
        Replica::start(&["--max-work", "200MiB"]),
        Replica::start(&[]),
        Replica::start(&[]),
    ]);
    cluster.client().publish("d", files).await.unwrap();
    let cluster = cluster.proxied();

    let windows = async |replicas: [usize; 2]| {
        let builder = cluster.builder_for(replicas).scheme(blindsum_sdk::Scheme::Threshold);
        let dataset = builder.build().unwrap().dataset("d").await.unwrap();
        assert!(dataset.get("long 7").await.unwrap() == shared);
        cluster.proxies[1].take().iter().filter_map(|exchange| exchange.query()).count()
    };
    assert_eq!(windows([1, 2]).await, 1);
    // They shrink again for a replica whose limits need it.
    assert_eq!(windows([0, 1]).await, 2);
}

#[tokio::test]
async fn up_to_pays_only_for_the_files_within_it_and_publish_says_so() {
    let cluster = Cluster::start(2);
    for (name, content) in files([3000, 2000, 1000, 900_000]) {
        cluster.write(&format!("in/{name}"), content);
    }
    let notes = cluster.run(&["publish", "d", "in"]).ok().stderr;
    assert_contains(&notes, "one get from two replicas will move 1.6 MiB");
    assert_contains(&notes, "\"f3\" (878.9 KiB); for any other, `get --up-to 3000`");

    let cost =
        report(&cluster, &["get", "d", "f1", "--up-to", "10kB", "--scheme", "masked", "-o", "f1"]);
    assert_eq!((cluster.read("f1"), &cost["received_bytes"]), (noise(1, 2000), &6000.into()));
}

#[tokio::test]
async fn the_report_counts_the_manifest_unless_it_was_cached() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([1; 500])).await;
    let setup = || {
        cluster.proxies.iter().for_each(|proxy| drop(proxy.take()));
        let reported = report(&cluster, &["get", "d", "f1"])["setup_bytes"].as_u64().unwrap();
        let exchanges = cluster.proxies.iter().flat_map(|proxy| proxy.take());
        let received: usize =
            exchanges.filter(|e| e.path != "/answer").map(|e| e.reply.len()).sum();
        assert_eq!(reported, received as u64);
        reported
    };
    let manifest = setup() - setup();
    assert_eq!(cluster.run(&["plan", "d", "--json"]).ok().json()["setup_bytes"], manifest);
    assert!(manifest > 500 * 42);
}

#[tokio::test]
async fn a_name_matches_in_either_unicode_form_unless_that_is_ambiguous() {
    let cluster = Cluster::start(2);
    let names = ["cafe\u{301}/a", "th\u{e9}", "e\u{301}\u{e9}", "\u{e9}e\u{301}"];
    cluster.client().publish("d", Files::from_iter(names.map(|name| (name, name)))).await.unwrap();
    assert_eq!(cluster.run(&["get", "d", "caf\u{e9}/a"]).ok().text(), names[0]);
    assert_eq!(cluster.run(&["get", "d", "the\u{301}"]).ok().text(), names[1]);
    assert_eq!(cluster.run(&["get", "d", names[3]]).ok().text(), names[3]);
    cluster.run(&["get", "d", "\u{e9}\u{e9}"]).fails(1, "only in their Unicode form");
}

#[tokio::test]
async fn files_that_clash_leave_nothing_behind() {
    let cluster = Cluster::start(2);
    let names = ["a", "x", "x/y"];
    cluster.client().publish("d", Files::from_iter(names.map(|name| (name, name)))).await.unwrap();
    let all = cluster.client().dataset("d").await.unwrap().get_many(names).await.unwrap();
    assert_contains(all.save_all(cluster.path("out")).await.unwrap_err(), "cannot stand beside");
    assert!(!cluster.path("out").exists());

    cluster.write("out/x", "kept");
    cluster.run(&["get", "d", "a", "x/y", "-o", "out"]).fails(1, "is in the way of \"x/y\"");
    cluster.write("other/x/z", "kept");
    cluster.run(&["get", "d", "a", "x", "-o", "other"]).fails(1, "is in the way of \"x\"");
    for folder in ["out", "other"] {
        assert_eq!(cluster.path(folder).read_dir().unwrap().count(), 1);
    }
}

#[tokio::test]
async fn a_version_is_named_by_the_start_of_its_id() {
    let cluster = Cluster::start(2);
    let old = cluster.publish("d", &[("f".into(), b"old".into())]).await.version;
    cluster.publish("d", &[("f".into(), b"new".into())]).await;
    let ran = cluster.run(&["get", "d", "f", "--at", &old.short()]).ok();
    assert_eq!(ran.text(), "old");
    assert_contains(ran.stderr, "only the full id rules out a forgery");
    assert!(!cluster.run(&["ls", "d", "--at", &old.to_string()]).ok().stderr.contains("forgery"));
    assert_contains(
        cluster.client().complete_version("d", "").await.unwrap_err(),
        "several versions",
    );
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let cluster = Cluster::start(1);
    cluster.write("in/small", "x");
    // It has no blocks, and reading it would take minutes.
    File::create(cluster.path("in/huge")).unwrap().set_len((256 << 30) + 1).unwrap();
    cluster.run(&["publish", "d", "in"]).fails(1, "\"huge\" is past the limit of 256 GiB");
}
