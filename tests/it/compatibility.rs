//! What the first release stored and sent must work in every later one. Never regenerate a fixture.
//!
//! `format-1/replica.db.gz` was made by `serve`, `token create` and `publish` of the files below. The
//! queries and answers beside it were written from docs/formats.md, without this code.

use std::{fs, io, path::Path};

use blindsum_core::{
    Digest, Query,
    protocol::{BINARY, Limits},
};
use blindsum_sdk::{Field, Files};
use flate2::read::GzDecoder;
use reqwest::Method;

use crate::support::{Cluster, Replica, Reply};

fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1").join(name))
        .unwrap()
}

fn stored_replica() -> Replica {
    let mut replica = Replica::stopped(&["--require-read-token"]);
    let mut database = fs::File::create(replica.database()).unwrap();
    io::copy(&mut GzDecoder::new(&fixture("replica.db.gz")[..]), &mut database).unwrap();
    replica.resume();
    replica
}

#[tokio::test]
async fn a_stored_replica_opens_whole_and_gives_the_same_answers() {
    let replica = stored_replica();
    assert!(replica.operate(&["check", "--data"]).ok().text().starts_with("ok: 4 versions"));
    let token = String::from_utf8(fixture("read.token")).unwrap();
    let ask = |method, path: &str| {
        replica.request(method, path).bearer_auth(token.trim()).header("accept", BINARY)
    };

    for field in ["gf2", "gf256", "gf9", "p127"] {
        let bytes = fixture(&format!("{field}.query"));
        let query = Query::decode(&bytes, &Limits::default()).unwrap();
        assert_eq!(query.encode().unwrap(), bytes);
        let manifest =
            ask(Method::GET, &format!("/datasets/{}/versions/{}", query.dataset, query.version));
        assert_eq!(Reply::to(manifest).await.body, fixture(&format!("{}.manifest", query.dataset)));
        let answer = ask(Method::POST, "/answer").header("content-type", BINARY).body(bytes);
        assert_eq!(Reply::to(answer).await.body, fixture(&format!("{field}.answer")), "{field}");
    }
}

#[tokio::test]
async fn the_same_data_gets_the_same_version_and_reads_from_old_and_new_replicas_together() {
    let cluster = Cluster::of(vec![stored_replica(), Replica::start(&[])]);
    let fresh = cluster.builder_for([1]).build().unwrap();
    let long: Vec<_> = (0..300_000_u32).map(|n| (n % 251) as u8).collect();
    let files =
        [("a", vec![1, 2, 3, 4]), ("b", vec![0x10, 0x20, 0x30]), ("dir/long", long.clone())];
    let symbols = Files::from_iter([("x", (0..9).collect()), ("y", vec![8, 1])])
        .in_field(Field::gf(9).unwrap());
    for (name, files) in [("files", Files::from_iter(files)), ("symbols", symbols)] {
        let version = fresh.publish(name, files).await.unwrap().version;
        assert_eq!(version, Digest::of(&fixture(&format!("{name}.manifest"))));
    }
    cluster.write("table.csv", "day,p,q\nmon,1.5,-2\ntue,,3\n");
    let published =
        cluster.run(&["publish", "table", "table.csv", "--replica", cluster.urls()[1]]).ok();
    assert_eq!(published.text(), Digest::of(&fixture("table.manifest")).to_string());

    assert!(cluster.run(&["get", "files", "dir/long"]).ok().stdout == long);
    assert_eq!(cluster.run(&["sum", "table", "q=2"]).ok().text(), "day,sum\nmon,-4\ntue,6");
}
