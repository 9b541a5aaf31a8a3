//! `PUT` and `DELETE` of one key.

use std::collections::BTreeMap;

use blindsum_core::internal::records::{MAX_KEY_BYTES, MAX_VALUE_BYTES};
use blindsum_sdk::{
    Digest,
    records::{Builder, Options, Records},
};
use reqwest::Method;

use crate::support::{Cluster, Replica, Reply, TOKEN, assert_contains, files};

/// Records in four buckets. Without `columns` they are a plain list.
fn records(columns: &[&str], ignore_case: bool, rows: &[(&str, &[&str])]) -> Records {
    let mut options = Options::default();
    options.buckets = Some(4);
    options.salt = "salt".into();
    options.ignore_case = ignore_case;
    let builder = match columns {
        [] => Builder::list(&options),
        _ => Builder::with_columns(columns.iter().copied(), &options),
    };
    let mut builder = builder.unwrap();
    for (key, cells) in rows {
        builder.add(key, *cells).unwrap();
    }
    builder.finish().unwrap()
}

async fn holding(replicas: usize, records: Records) -> Cluster {
    let cluster = Cluster::start(replicas);
    cluster.client().publish_records("d", records).await.unwrap();
    cluster
}

async fn put(replica: &Replica, key: &str, body: impl Into<Vec<u8>>) -> Reply {
    replica.call(Method::PUT, &format!("/datasets/d/records/{key}"), body).await
}

async fn delete(replica: &Replica, key: &str) -> Reply {
    replica.call(Method::DELETE, &format!("/datasets/d/records/{key}"), "").await
}

#[track_caller]
fn version(changed: Reply) -> Digest {
    changed.json()["version"].as_str().unwrap().parse().unwrap()
}

#[tokio::test]
async fn each_change_gives_every_replica_the_version_that_publishing_would() {
    let first = records(&["v"], false, &[("a", &["1"]), ("a", &["2"]), ("B", &["3"])]);
    let cluster = holding(2, first).await;
    let long = "x".repeat(600_000);
    let mut held = BTreeMap::from([("B", ["3"])]);
    // The key as it stands in the address, the key itself, and its value.
    for (address, key, value) in [
        ("a", "a", Some("both values go")),
        ("x/y//z/", "x/y//z/", Some("slashes")),
        ("x%2Fy%2f/z/", "x/y//z/", Some("")),
        ("/lead", "/lead", Some(" as typed\n")),
        ("%20Spaced+%25", " Spaced+%", Some(&long)),
        ("caf%C3%A9", "café", Some("composed")),
        ("cafe%CC%81", "café", Some("decomposed")),
        ("b", "b", Some("not B")),
        ("b", "b", Some("not B")),
        ("B", "B", None),
        ("%20Spaced+%25", " Spaced+%", None),
        ("x/y//z/", "x/y//z/", None),
    ] {
        match value {
            Some(value) => held.insert(key, [value]),
            None => held.remove(key),
        };
        let rows: Vec<_> = held.iter().map(|(key, cells)| (*key, &cells[..])).collect();
        let expected = records(&["v"], false, &rows).version();
        for replica in &cluster.replicas {
            let changed = match value {
                Some(value) => put(replica, address, value).await,
                None => delete(replica, address).await,
            };
            assert_eq!(version(changed), expected, "{address}");
        }
    }
    let reader = cluster.client().records("d").await.unwrap();
    assert_eq!(reader.lookup("café").await.unwrap().unwrap()[0].as_bytes(), b"decomposed");
    assert!(reader.lookup("B").await.unwrap().is_none());
}

#[tokio::test]
async fn a_plain_list_takes_no_value_and_can_lose_its_last_key() {
    let first = records(&[], true, &[("Ads.example", &[])]);
    let cluster = holding(2, first.clone()).await;
    for replica in &cluster.replicas {
        put(replica, "b", "value").await.refused(422, "a plain list has no values");
        delete(replica, "b").await.refused(404, "no such key");
        delete(replica, "ADS.EXAMPLE").await.json();
    }
    let reader = cluster.client().records("d").await.unwrap();
    assert_eq!(reader.keys(), 0);
    assert!(reader.lookup("ads.example").await.unwrap().is_none());
    assert_eq!(version(put(&cluster.replicas[0], "ads.EXAMPLE", "").await), first.version());
}

#[tokio::test]
async fn several_columns_take_one_string_each_by_name_or_by_place() {
    let with = |cells| records(&["city", "state"], false, &[("k", cells)]);
    let cluster = holding(1, with(&["", ""])).await;
    let replica = &cluster.replicas[0];
    let by_name = put(replica, "k", r#"{"state": "NJ", "city": "Ho\"boken"}"#).await;
    assert_eq!(version(by_name), with(&["Ho\"boken", "NJ"]).version());
    assert_eq!(version(put(replica, "k", r#"["a", "é"]"#).await), with(&["a", "é"]).version());
    for body in [
        "",
        "a,b",
        r#""a""#,
        r#"["a"]"#,
        r#"["a", "b", "c"]"#,
        r#"["a", 1]"#,
        r#"["a", "b"] []"#,
        r#"{"city": "a"}"#,
        r#"{"city": "a", "state": "b", "zip": "c"}"#,
        r#"{"city": "a", "state": "b", "city": "c"}"#,
    ] {
        put(replica, "k", body).await.refused(422, r#"the columns ["city", "state"]"#);
    }
}

#[tokio::test]
async fn a_change_that_is_past_a_limit_or_on_the_wrong_route_is_refused_with_its_remedy() {
    let cluster = holding(1, records(&["v"], false, &[("k", &["1"])])).await;
    let replica = &cluster.replicas[0];
    cluster.publish("folder", &files([1, 2])).await;
    cluster.write("table.csv", "day,p\nmon,1\n");
    cluster.run(&["publish", "table", "table.csv"]).ok();

    put(replica, &"k".repeat(MAX_KEY_BYTES), "").await.json();
    put(replica, &"k".repeat(MAX_KEY_BYTES + 1), "").await.refused(422, "limit of 4096");
    put(replica, "k", [0xff]).await.refused(422, "not UTF-8");
    put(replica, "%FF", "").await.refused(400, "UTF-8");
    let announced = replica.request(Method::PUT, "/datasets/d/records/k").bearer_auth(TOKEN);
    let announced = announced.header("content-length", MAX_VALUE_BYTES + 1);
    Reply::to(announced).await.refused(413, "the value is past the limit of 16777216 bytes");

    for method in [Method::PUT, Method::DELETE] {
        let call = async |path| replica.call(method.clone(), path, "").await;
        call("/datasets/new/records/k").await.refused(404, "publish it first");
        call("/datasets/folder/records/f0").await.refused(409, "/files/{path}");
        call("/datasets/table/records/p").await.refused(409, "is a table");
        call("/datasets/d/files/k").await.refused(409, "/records/{key}");
        let anonymous = replica.request(method.clone(), "/datasets/d/records/k");
        assert_eq!(Reply::to(anonymous).await.status, 401);
    }
    replica.get("/datasets/d/files/k").await.refused(409, "blindsum lookup");
}

#[tokio::test]
async fn changes_at_once_all_last() {
    let cluster = holding(1, records(&[], false, &[("first", &[])])).await;
    let keys = ["first", "a", "b", "c", "d", "e", "f"];
    let putting = keys.map(|key| put(&cluster.replicas[0], key, ""));
    let versions: Vec<_> =
        futures_util::future::join_all(putting).await.into_iter().map(version).collect();
    let all = records(&[], false, &keys.map(|key| (key, &[][..])));
    assert!(versions.contains(&all.version()));
}

#[tokio::test]
async fn a_key_reaches_no_log_and_no_file() {
    let mut cluster = Cluster::of(vec![Replica::start(&["--log", "trace"])]);
    cluster.client().publish_records("d", records(&["v"], false, &[("k", &["1"])])).await.unwrap();
    let replica = &mut cluster.replicas[0];
    put(replica, "secret-key", "value").await.json();
    put(replica, "secret-key", [0xff]).await.refused(422, "UTF-8");
    delete(replica, "secret-key").await.json();
    delete(replica, "secret-key").await.refused(404, "no such key");
    replica.stop("TERM");
    assert_contains(replica.log(), "is now at version");
    assert!(!replica.log().contains("secret-key"));
    let stored = std::fs::read(replica.database()).unwrap();
    assert!(!String::from_utf8_lossy(&stored).contains("secret-key"));
}

#[tokio::test]
async fn the_dashboard_shows_keys_and_buckets_and_no_files() {
    let rows: [(&str, &[&str]); 2] = [("a", &["1", "2"]), ("b", &["3", "4"])];
    let cluster = holding(1, records(&["<b>city", "state"], false, &rows)).await;
    let replica = &cluster.replicas[0];
    assert_contains(replica.get("/admin/datasets").await.text(), "2 keys");
    let page = replica.get("/admin/datasets/d?search=a&page=3").await.text();
    let longest = &replica.get("/datasets/d").await.json()["versions"][0]["longest"];
    // A query of 78 bytes goes to each replica, and a proof and a bucket come back.
    let lookup = format!(">{} B<", 2 * (78 + 68 + longest.as_u64().unwrap()));
    for part in
        ["2 keys", "Buckets", "b&#62;city</bdi>, <bdi>state", "no key has a capital", &lookup]
    {
        assert_contains(&page, part);
    }
    assert!(!page.contains("Files") && !page.contains("<b>"), "{page}");
}
