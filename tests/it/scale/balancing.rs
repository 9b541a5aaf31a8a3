//! Through the balancer, three nodes answer as one replica and each holds a part of the data.

use std::fs;

use blindsum_sdk::records::Records;

use super::{Deployment, WINDOW};
use crate::support::{Cluster, TOKEN, blindsum, noise, run};

#[test]
#[ignore = "needs PostgreSQL and nginx"]
fn three_nodes_and_a_sqlite_replica_serve_get_and_sum() {
    let deployment = Deployment::start(&[]);
    let reader = Cluster::of(Vec::new());
    let entry = |url: &str| format!("[[replica]]\nurl = {url:?}\ntoken = {TOKEN:?}\n");
    let ca = "ca = \"ca.pem\"\n";
    reader
        .write("blindsum.toml", entry(&deployment.other.url) + &entry(&deployment.nginx.url) + ca);
    reader.write("ca.pem", &deployment.nginx.authority);
    let blindsum = |line: &str| run(blindsum(&reader.path("")).args(line.split(' '))).ok();

    let content = noise(1, 2 * WINDOW + 1);
    reader.write("maps/long", &content);
    reader.write("maps/short", "short");
    blindsum("publish maps maps");
    assert!(blindsum("get maps long").stdout == content);
    assert_eq!(blindsum("get maps short").text(), "short");

    reader.write("prices.csv", "day,rye,oats\nmon,1.5,10\ntue,-2,0.25\n");
    blindsum("publish prices prices.csv");
    let sums = blindsum("sum prices rye=0.5 oats=3 --verify");
    assert_eq!(sums.text(), "day,sum\nmon,30.75\ntue,-0.25");
    deployment.db.assert_sound();
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn a_dataset_that_fits_no_one_node_is_answered_from_their_memory() {
    // The chance that hashing gives one node more than its cache holds is about 1 in 100,000.
    let deployment = Deployment::start(&["--cache", "97MiB"]);
    let content = deployment.stock(32).await;
    let each = async |name| {
        futures_util::future::join_all(deployment.nodes.iter().map(|node| node.metric(name))).await
    };
    let dataset = deployment.client().dataset("d").await.unwrap();
    assert!(dataset.get("f0").await.unwrap() == content);
    let cached = each("blindsum_cache_bytes").await;
    let misses = each("blindsum_cache_misses_total").await;
    println!("of {} bytes, the nodes cache {cached:?}", content.len());
    assert!(cached.iter().all(|&bytes| bytes > 0 && bytes <= 97 << 20), "{cached:?}");
    // Every stripe is on exactly one node.
    assert_eq!(cached.iter().sum::<usize>() / WINDOW, 32);

    // Nothing is left but what is in memory.
    deployment.db.sql("DELETE FROM chunks").await;
    assert!(dataset.get("f0").await.unwrap() == content);
    assert_eq!(each("blindsum_cache_misses_total").await, misses);
    assert!(each("blindsum_cache_hits_total").await.iter().sum::<usize>() >= 32);
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn shards_spread_records_over_the_nodes_and_outlive_one() {
    let mut deployment = Deployment::start(&["--shard-size", "128KiB"]);
    let value = |n: usize| format!("{n:500}");
    let records = Records::from_pairs((0..20_000).map(|n| (n.to_string(), value(n)))).unwrap();
    let whole = records.bytes() as usize;
    deployment.client().publish_records("d", records).await.unwrap();
    let records = deployment.client().records("d").await.unwrap();
    let look_up = async |n: usize| {
        let lookups = records.lookup_many([n.to_string(), "absent".into()]).await.unwrap();
        let values: Vec<_> =
            lookups.iter().map(|found| found.values.map(|v| v[0].text())).collect();
        assert_eq!(values, [Some(Some(value(n).as_str())), None]);
    };
    look_up(7).await;
    for node in &deployment.nodes {
        // Of 128 shards, hashing gives one node over two thirds less than once in a billion runs.
        let cached = node.metric("blindsum_cache_bytes").await;
        println!("of {whole} bytes, a node caches {cached}");
        assert!(cached > 0 && cached < whole * 3 / 4, "{cached} of {whole}");
    }
    deployment.nodes[1].stop("KILL");
    look_up(19_999).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn the_balancer_keeps_no_body_and_no_address() {
    let mut deployment = Deployment::start(&[]);
    let home = deployment.nginx.folder.path().to_owned();
    // Temporary files are unlinked at once, but they change the time of their folder.
    let changed = || home.join("unused").metadata().unwrap().modified().unwrap();
    let before = changed();
    let http = deployment.http();
    let url = |path: &str| format!("{}{path}", deployment.nginx.url);

    // Large bodies in both directions, of known and of unknown length.
    let content = deployment.stock(2).await;
    assert!(deployment.client().dataset("d").await.unwrap().get("f0").await.unwrap() == content);
    let slow = http.get(url("/datasets/d/files/f0")).bearer_auth(TOKEN).send().await.unwrap();
    let query = || http.post(url("/answer")).body(noise(1, 2 << 20));
    assert_eq!(query().send().await.unwrap().status(), 400);
    let largest_held = http.post(url("/answer")).body(noise(1, 999_999));
    assert_eq!(largest_held.send().await.unwrap().status(), 400);
    let chunked = query().header("transfer-encoding", "chunked").send().await;
    assert_eq!(chunked.unwrap().status(), 400);
    assert!(slow.bytes().await.unwrap() == content);

    // Then what nginx would log as errors: no TLS, a failed handshake, and no node.
    let plain = http.get(url("/").replace("https", "http")).send().await;
    assert_eq!(plain.unwrap().status(), 400);
    let distrustful = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    distrustful.get(url("/")).send().await.unwrap_err();
    deployment.nodes.iter_mut().for_each(|node| _ = node.stop("KILL"));
    assert_eq!(http.post(url("/answer")).body("{}").send().await.unwrap().status(), 502);

    let said =
        deployment.nginx.daemon.stop("TERM") + &fs::read_to_string(home.join("error.log")).unwrap();
    assert!(!said.contains("127.") && !said.contains("client"), "{said}");
    assert_eq!(changed(), before);
    let mut kept: Vec<_> = home.read_dir().unwrap().map(|file| file.unwrap().file_name()).collect();
    kept.sort();
    assert_eq!(kept, ["ca.pem", "cert.pem", "error.log", "key.pem", "nginx.conf", "unused"]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn the_balancer_spreads_publishes_over_the_nodes() {
    let mut deployment = Deployment::start(&[]);
    let http = deployment.http();
    for n in 0..9 {
        let put = http.put(format!("{}/datasets/d/files/a%20b/{n}", deployment.nginx.url));
        assert_eq!(put.bearer_auth(TOKEN).body("x").send().await.unwrap().status(), 200);
    }
    for node in &mut deployment.nodes {
        assert_eq!(node.get("/datasets/d/files/a%20b/8").await.text(), "x");
        node.stop("TERM");
        assert!(node.log().contains("d is now at version"), "{}", node.log());
    }
}
