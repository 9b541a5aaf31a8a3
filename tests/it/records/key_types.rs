//! Domains, networks and phone numbers, through real replicas.

use blindsum_sdk::records::{Builder, KeyType, Options, Update};
use reqwest::Method;
use serde_json::json;

use crate::support::{Cluster, assert_contains, traffic};

const NAMES: &str = "||ads.example^\n@@||ok.ads.example^\n||very.deep.down.news.example^\n";

fn publish(cluster: &Cluster, dataset: &str, list: &str, flags: &str) -> String {
    cluster.write("list", list);
    let line = format!("publish {dataset} list {flags}");
    cluster.run(&line.split(' ').collect::<Vec<_>>()).ok().text().into()
}

#[test]
fn a_lookup_names_its_rule_and_a_key_of_another_type_is_no_miss() {
    let cluster = Cluster::start(2);
    publish(&cluster, "d", NAMES, "--key-type domain");
    let keys = ["https://WWW.ads.example./a", "x.ok.ads.example", "news.example", "192.0.2.1"];
    let ran =
        cluster.run(&[&["lookup", "d", "--json"], &keys[..]].concat()).fails(1, "\"192.0.2.1\"");
    let error =
        "the key is an IP address, and not a domain name; look it up in a list of addresses";
    let expected = json!([
        { "key": keys[0], "found": true, "rule": "||ads.example^", "values": [] },
        { "key": keys[1], "found": false, "rule": "@@||ok.ads.example^", "values": [] },
        { "key": keys[2], "found": false, "rule": null, "values": [] },
        { "key": keys[3], "error": error },
    ]);
    assert_eq!(ran.json()["results"], expected);
    assert_eq!(cluster.run(&["lookup", "d", keys[1]]).code, Some(3));
    assert_eq!(cluster.run(&["ls", "d", "--json"]).ok().json()["key_type"], "domain");
}

#[test]
fn the_narrower_range_stands_and_a_plan_counts_every_level() {
    let cluster = Cluster::start(2);
    let table =
        "from,to,place\n10.0.0.0,10.0.2.255,wide\n167772160,167772671,narrow\n2001:db8::,,six\n";
    publish(&cluster, "d", table, "--key-type ip --key from --range-end to --levels 0,16,24");
    let found = cluster
        .run(&["lookup", "d", "10.0.1.7", "::ffff:10.0.2.0", "10.0.3.0", "2001:DB8:0::"])
        .ok();
    assert_eq!(found.text(), "key,place\n10.0.1.7,narrow\n::ffff:10.0.2.0,wide\n2001:DB8:0::,six");

    let plan = cluster.run(&["plan", "d", "--json"]).ok().json();
    publish(&cluster, "d", table, "--key-type ip --key from --range-end to --levels 0");
    let shallow = cluster.run(&["plan", "d", "--json"]).ok().json();
    let received =
        |plan: &serde_json::Value| plan["schemes"][0]["received_bytes"].as_u64().unwrap();
    assert!(received(&plan) > 2 * received(&shallow));
}

#[test]
fn traffic_is_the_same_whatever_the_key_and_its_depth_or_family() {
    let cluster = Cluster::start(2).proxied();
    publish(&cluster, "names", NAMES, "--key-type domain --levels 1,2,4");
    publish(
        &cluster,
        "nets",
        "10.0.0.0/8\n2001:db8::/32\n",
        "--key-type ip --levels 0,8/0,16,32,48",
    );
    let names = [
        ("a.ads.example", 0),
        ("b.example", 3),
        ("ok.ads.example", 3),
        ("x", 3),
        ("a.b.c.d.e.f.g", 3),
        ("?", 1),
    ];
    let nets = [
        ("10.1.2.3", 0),
        ("11.1.2.3", 3),
        ("2001:db8::1", 0),
        ("::1", 3),
        ("ads.example", 1),
        ("", 1),
    ];
    for flags in ["--scheme=auto", "--scheme=dpf", "--pad-to=100"] {
        for (dataset, cases) in [("names", names), ("nets", nets)] {
            let seen = cases.map(|(key, code)| {
                // Every reader is a first-time one.
                let _ = std::fs::remove_dir_all(cluster.path(".cache"));
                traffic(&cluster);
                assert_eq!(cluster.run(&["lookup", dataset, key, flags]).code, Some(code), "{key}");
                traffic(&cluster)
            });
            assert!(seen[0][0].iter().any(|seen| seen.0 == "/answer"));
            assert!(seen.iter().all(|one| *one == seen[0]), "{dataset} {flags}");
        }
    }
}

#[test]
fn an_update_takes_rules_and_gives_the_id_of_a_publish() {
    let cluster = Cluster::start(2);
    let flags = "--key-type domain --cover --levels 1,2 --buckets 64";
    publish(&cluster, "d", "old.example\nkept.example\n", flags);
    cluster.write("add", "0.0.0.0 NEW.example\n");
    cluster.write("remove", "old.example.\n");
    let update =
        |flags: &str| cluster.run(&format!("update d {flags}").split(' ').collect::<Vec<_>>());
    let updated = update("--add add --remove remove --key-type domain --cover").ok();
    assert_eq!(updated.text(), publish(&cluster, "whole", "kept.example\nnew.example\n", flags));

    assert!(!updated.stderr.contains("note:"), "{}", updated.stderr);
    cluster.write("remove", "# It is listed with all below it.\nkept.example\n");
    let forgetful = update("--remove remove").ok();
    assert_contains(&forgetful.stderr, "did not list 1 key to remove");
    assert_contains(&forgetful.stderr, "published with --cover");

    cluster.write("remove", "https://kept.example/path\n");
    update("--remove remove").fails(1, "is not a domain name");
    cluster.write("add", "10.0.0.0/8\n");
    update("--add add --key-type ip").fails(1, "the dataset has the key type domain");
    cluster.write("add", "10.0.0.1-10.0.0.6\n");
    update("--add add --key-type ip").fails(1, "give the networks");
}

#[test]
fn a_crowded_anchor_is_named_and_other_levels_remove_nothing() {
    let cluster = Cluster::start(2);
    let crowd: String = (0..600).map(|n| format!("u{n}.pages.example\n")).collect();
    cluster.write("crowd", &crowd);
    publish(&cluster, "d", "a.example\n", "--key-type domain --levels 1,2 --buckets 64");
    let warning = "600 rules under \"pages.example\"";
    assert_contains(cluster.run(&["update", "d", "--add", "crowd"]).ok().stderr, warning);
    let publish = ["publish", "d", "crowd", "--key-type", "domain", "--max-removed", "1%"];
    assert_contains(
        cluster.run(&[&publish[..], &["--levels", "1,2"]].concat()).ok().stderr,
        warning,
    );
    assert!(!cluster.run(&publish).ok().stderr.contains("warning"));
}

#[tokio::test]
async fn nothing_that_hashes_keys_the_old_way_is_let_near() {
    let cluster = Cluster::start(2).proxied();
    let version = publish(&cluster, "d", NAMES, "--key-type domain");
    let replica = &cluster.replicas[0];
    let header = replica.get(&format!("/datasets/d/versions/{version}")).await.json();
    assert!(header.get("salt").is_none() && header["key_type"] == "domain", "{header}");
    for method in [Method::PUT, Method::DELETE] {
        replica
            .call(method, "/datasets/d/records/ads.example", "")
            .await
            .refused(409, "blindsum update");
    }
    cluster.proxies[1]
        .meddle(|exchange| exchange.change_info(|info| info["abilities"] = json!(["records"])));
    cluster
        .run(&["publish", "e", "list", "--key-type", "domain"])
        .fails(1, "cannot hold records with a key type");
}

#[tokio::test]
async fn released_calls_fail_on_a_key_of_another_type_and_a_follower_keeps_up() {
    let cluster = Cluster::start(2);
    let client = cluster.client();
    let mut options = Options::default();
    options.key_type = Some(KeyType::Phone);
    let mut builder = Builder::with_columns(["place"], &options).unwrap();
    builder.add("+1 201*", ["New Jersey"]).unwrap();
    client.publish_records("d", builder.finish().unwrap()).await.unwrap();
    let places = client.records("d").await.unwrap().follow().every(std::time::Duration::ZERO);
    assert_contains(places.lookup("(201) 200-5555").await.unwrap_err(), "national number");
    assert_contains(places.lookup_many(["+1201", "0201"]).await.unwrap_err(), "\"0201\"");

    client.update("d", Update::new().add("+1 201 200*", ["Jersey City"])).await.unwrap();
    assert_eq!(
        places.lookup("+1 201 200 5555").await.unwrap().unwrap()[0].text(),
        Some("Jersey City")
    );
}
