//! The format of records must stay as it is. Never regenerate a fixture.
//!
//! The header, the index, the query and its answer in `format-2/` were computed by a separate
//! program from the rows below, and `replica.db.gz` is a replica to which it uploaded them.

use std::{fs, io, path::Path};

use blindsum_core::{Digest, protocol::BINARY};
use blindsum_sdk::records::{Builder, Options, Records};
use flate2::read::GzDecoder;
use reqwest::Method;

use crate::support::{Cluster, Replica, Reply};

fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-2");
    fs::read(folder.join(name)).unwrap()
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
    let mut stored = Replica::stopped(&[]);
    let mut database = fs::File::create(stored.database()).unwrap();
    io::copy(&mut GzDecoder::new(&fixture("replica.db.gz")[..]), &mut database).unwrap();
    stored.resume();
    assert!(stored.operate(&["check", "--data"]).ok().text().starts_with("ok: 1 version"));

    let cluster = Cluster::of(vec![stored, Replica::start(&[])]);
    let fresh = cluster.builder_for([1]).build().unwrap();
    let version = fresh.publish_records("places", places()).await.unwrap().version;
    assert_eq!(version, Digest::of(&fixture("places.header")));

    for replica in &cluster.replicas {
        let path = format!("/datasets/places/versions/{version}");
        let header = replica.request(Method::GET, &path).header("accept", BINARY);
        assert_eq!(Reply::to(header).await.body, fixture("places.header"));
        assert_eq!(index(replica, &path).await, fixture("places.index"));
        let query = replica.request(Method::POST, "/answer").body(fixture("places.query"));
        let query = query.header("content-type", BINARY).header("accept", BINARY);
        assert_eq!(Reply::to(query).await.body, fixture("places.answer"));
    }
    let reader = cluster.client().records("places").await.unwrap();
    let values = reader.lookup("1201").await.unwrap().unwrap();
    let stored: Vec<_> = values.iter().map(|value| value.as_bytes()).collect();
    assert_eq!(stored, [&b"\x0bJersey CityNJ"[..], b"\x07HobokenNJ"]);
}

/// The pages of the index of the version at `path`, end to end.
async fn index(replica: &Replica, path: &str) -> Vec<u8> {
    let outline = replica.get(&format!("{path}/outline")).await.json();
    let batch = replica.call(Method::POST, "/chunks", outline["index"].to_string()).await;
    let pages = blindsum_core::upload::parse_chunks(&batch.body).unwrap();
    pages.into_iter().flat_map(|(_, page)| page).copied().collect()
}
