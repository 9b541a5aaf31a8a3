//! What release 0.3 stores and sends must stay as it is: `BSR2`, seals, openings, and schema 0005.
//! Never regenerate a fixture.
//!
//! `format-3/replica.db.gz` is a replica to which the three lists beside it were published, with the
//! commands in [`PUBLISHES`]. The key of `format-2/` signed `domains`. `callers.blinded` is the
//! generator of ristretto255, so its evaluation is the dataset's public key.

use std::{fs, io, path::Path};

use blindsum_core::{Digest, protocol::BINARY};
use blindsum_sdk::SigningKey;
use flate2::read::GzDecoder;
use reqwest::Method;
use serde_json::Value;

use crate::support::{Cluster, Replica, Reply, assert_contains};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-3");

/// Each dataset, its list, and the flags that it was published with.
const PUBLISHES: [(&str, &str, &str); 3] = [
    ("domains", "domains.txt", "--key-type domain"),
    ("networks", "networks.csv", "--key-type ip"),
    ("callers", "callers.csv", "--key-type phone --seal seal.key"),
];

fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(FOLDER).join(name)).unwrap()
}

fn token(name: &str) -> String {
    String::from_utf8(fixture(&format!("{name}.token"))).unwrap().trim().into()
}

fn stored_replica() -> Replica {
    let mut replica = Replica::stopped(&["--seal-key", &format!("{FOLDER}/seal.key")]);
    let mut database = fs::File::create(replica.database()).unwrap();
    io::copy(&mut GzDecoder::new(&fixture("replica.db.gz")[..]), &mut database).unwrap();
    replica.resume();
    replica
}

#[test]
fn stored_rules_and_seals_open_whole_and_match_the_lists_published_today() {
    let cluster = Cluster::of(vec![stored_replica(), Replica::start(&[])]);
    let checked = cluster.replicas[0].operate(&["check", "--data"]).ok();
    assert!(checked.text().starts_with("ok: 3 versions"));
    let run = |line: String| cluster.run(&line.split(' ').collect::<Vec<_>>()).ok();

    cluster.write("seal.key", fixture("seal.key"));
    let fresh = cluster.urls()[1];
    for (dataset, list, flags) in PUBLISHES {
        cluster.write(list, fixture(list));
        let published = run(format!("publish {dataset} {list} {flags} --replica {fresh}"));
        let header = fixture(&format!("{dataset}.header"));
        assert_eq!(published.text(), Digest::of(&header).to_string(), "{dataset}");
    }

    let key: SigningKey = include_str!("../../fixtures/format-2/statement.key").parse().unwrap();
    let publisher = key.publisher();
    let domains =
        format!("lookup domains www.ads.example a.ok.ads.example --publisher {publisher}");
    assert_eq!(run(domains).text(), "key\nwww.ads.example");
    let networks = run("lookup networks 192.0.2.9 2001:db8::1 198.51.100.1".into());
    assert_eq!(networks.text(), "key,value\n192.0.2.9,four\n2001:db8::1,six");
    let callers = run("lookup callers +12025550101 +12025550102 +13125550101".into());
    assert_eq!(callers.text(), "key,value\n+12025550101,The office\n+12025550102,Washington");
}

#[tokio::test]
async fn a_stored_replica_opens_unseals_and_judges_tokens_as_it_did() {
    let replica = stored_replica();
    let expected: Value = serde_json::from_slice(&fixture("callers.opening.json")).unwrap();
    let opening = replica.get("/info?dataset=callers").await.json();
    assert_eq!(opening["seals"], expected["seals"]);
    assert_eq!(opening["dataset"], expected["dataset"]);

    let route = format!("/datasets/callers/unseal/{}", expected["seals"][0].as_str().unwrap());
    let unseal = replica.request(Method::POST, &route).bearer_auth(token("quota"));
    let unseal = unseal.header("content-type", BINARY).body(fixture("callers.blinded"));
    let evaluated = Reply::to(unseal).await.body;
    // The proof that follows the evaluation is random.
    assert_eq!(evaluated[..32], fixture("callers.evaluated")[..32]);
    assert_eq!(evaluated.len(), fixture("callers.evaluated").len());
    assert_contains(replica.operate(&["token", "list"]).ok().text(), " of 100/day");

    let scrape =
        |name| Reply::to(replica.request(Method::GET, "/metrics").bearer_auth(token(name)));
    assert_eq!(scrape("monitor").await.status, 200);
    assert_eq!(scrape("revoked").await.status, 401);
}
