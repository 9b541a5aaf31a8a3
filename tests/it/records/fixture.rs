//! The formats of records, of `BSQ2` and of signed versions must stay as they are. Never regenerate
//! a fixture.
//!
//! The header, the index, the queries and their answers in `format-2/` were computed by separate
//! programs from the rows below, and `replica.db.gz` is a replica to which they were uploaded.
//! `signed.db.gz` is that replica at schema 0002, with a statement by `statement.key` and with
//! `scoped.token`. `statements/` is the state folder of a reader who has seen that statement.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use blindsum_core::{Digest, protocol::BINARY};
use blindsum_sdk::{
    Client, Distrust, Error, Files, SigningKey, Statement,
    records::{Builder, Options, Records},
};
use flate2::read::GzDecoder;
use reqwest::Method;

use crate::support::{Cluster, Replica, Reply, TOKEN};

fn path_of(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-2").join(name)
}

fn fixture(name: &str) -> Vec<u8> {
    fs::read(path_of(name)).unwrap()
}

fn signing_key() -> SigningKey {
    fs::read_to_string(path_of("statement.key")).unwrap().parse().unwrap()
}

/// A replica on the database `name`, and an empty one.
fn stored_and_fresh(name: &str) -> Cluster {
    let mut stored = Replica::stopped(&[]);
    let mut database = fs::File::create(stored.database()).unwrap();
    io::copy(&mut GzDecoder::new(&fixture(name)[..]), &mut database).unwrap();
    stored.resume();
    assert!(stored.operate(&["check", "--data"]).ok().text().starts_with("ok: 1 version"));
    Cluster::of(vec![stored, Replica::start(&[])])
}

fn places() -> Records {
    let mut options = Options::default();
    options.buckets = Some(8);
    options.salt = "pepper".into();
    let mut builder = Builder::with_columns(["city", "region"], &options).unwrap();
    builder.add("1201", ["Jersey City", "NJ"]).unwrap();
    builder.add("Cafe\u{301}", ["Paris", "FR"]).unwrap();
    builder.add("1201", ["Hoboken", "NJ"]).unwrap();
    builder.add("a/B", ["", ""]).unwrap();
    builder.add(" spaced", [&*"x".repeat(200), "y"]).unwrap();
    builder.add("long", [&*"z".repeat(300_000), ""]).unwrap();
    builder.finish().unwrap()
}

#[tokio::test]
async fn stored_records_open_whole_and_match_the_same_rows_published_today() {
    let cluster = stored_and_fresh("replica.db.gz");
    let fresh = cluster.builder_for([1]).build().unwrap();
    let version = fresh.publish_records("places", places()).await.unwrap().version;
    assert_eq!(version, Digest::of(&fixture("places.header")));

    for replica in &cluster.replicas {
        let path = format!("/datasets/places/versions/{version}");
        let header = replica.request(Method::GET, &path).header("accept", BINARY);
        assert_eq!(Reply::to(header).await.body, fixture("places.header"));
        assert_eq!(index(replica, &path).await, fixture("places.index"));
        for name in ["places", "split", "shard", "dpf"] {
            let query = replica.binary_query(fixture(&format!("{name}.query")));
            let answer = Reply::to(query).await.body;
            assert_eq!(answer, fixture(&format!("{name}.answer")), "{name}");
        }
    }
    let reader = cluster.client().records("places").await.unwrap();
    let values = reader.lookup("1201").await.unwrap().unwrap();
    let stored: Vec<_> = values.iter().map(|value| value.as_bytes()).collect();
    assert_eq!(stored, [&b"\x0bJersey CityNJ"[..], b"\x07HobokenNJ"]);
}

#[tokio::test]
async fn a_stored_statement_and_a_stored_scope_still_hold() {
    let cluster = stored_and_fresh("signed.db.gz");
    let publisher = signing_key().publisher().to_string();
    cluster.run(&["sync", "--publisher", &publisher]).ok();
    let found = cluster.run(&["lookup", "places", "1201", "--publisher", &publisher]).ok();
    assert!(found.text().contains("1201,Hoboken,NJ"));

    let token = fs::read_to_string(path_of("scoped.token")).unwrap();
    let scoped = blindsum_sdk::Replica::new(cluster.urls()[0]).token(token.trim());
    let scoped = Client::new([scoped]).unwrap();
    let files = || Files::from_iter([("a", "text")]);
    scoped.publish("team-a", files()).await.unwrap();
    assert!(scoped.publish("other", files()).await.is_err());
}

#[tokio::test]
async fn a_stored_state_folder_still_refuses_an_earlier_statement() {
    let cluster = stored_and_fresh("replica.db.gz");
    let version = cluster.client().publish_records("places", places()).await.unwrap().version;
    let key = signing_key();
    let earlier = Statement::sign(&key, "places", version, 1, None).unwrap();
    for replica in &cluster.replicas {
        let request = replica.request(Method::POST, "/datasets/places/statements");
        Reply::to(request.bearer_auth(TOKEN).json(&earlier)).await;
    }

    let reader = || cluster.builder().publisher(key.publisher());
    reader().build().unwrap().records("places").await.unwrap();
    let remembering = reader().state_folder(path_of("statements")).build().unwrap();
    let refusal = remembering.records("places").await.unwrap_err();
    assert!(matches!(refusal, Error::Untrusted { distrust: Distrust::RolledBack, .. }));
}

/// The pages of the index of the version at `path`, end to end.
async fn index(replica: &Replica, path: &str) -> Vec<u8> {
    let outline = replica.get(&format!("{path}/outline")).await.json();
    let batch = replica.call(Method::POST, "/chunks", outline["index"].to_string()).await;
    let pages = blindsum_core::upload::parse_chunks(&batch.body).unwrap();
    pages.into_iter().flat_map(|(_, page)| page).copied().collect()
}
