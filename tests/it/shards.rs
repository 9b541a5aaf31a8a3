//! Shards, split rows and keys at a real replica, against sums that are worked out here.

use blindsum_core::{
    Digest, Field, Query, Rows, Window,
    internal::{Shard, Split, dpf::Key},
};
use reqwest::Method;
use serde_json::json;

use crate::support::{Cluster, Laid, Replica, Reply, files, noise};

/// Three rows of keys over `length` bytes.
fn query(version: Digest, length: usize, files: usize) -> Query {
    let key = |row: u8| Key::pair(files, None, &[row; 32])[0].clone();
    let rows = Rows::from_keys(files, (0..3).map(key).collect());
    Query::new("d", version, Window::new(0, length as u64), rows)
}

fn expected(files: &[Vec<u8>], query: &Query) -> Vec<u8> {
    let length = query.window.length as usize;
    let mut answer = Vec::new();
    for row in 0..query.rows.count() {
        let (_, bits) = query.rows.row(row).next().unwrap();
        let groups = query.split.map_or(1, |split| split.groups);
        let mut sums = vec![vec![0; length]; groups as usize];
        for (place, file) in query.files().enumerate() {
            let group = query.split.map_or(0, |split| split.group(row, file));
            for (sum, byte) in sums[group as usize].iter_mut().zip(&files[file]) {
                *sum ^= byte * (bits[place / 8] >> (place % 8) & 1);
            }
        }
        answer.extend(sums.concat());
    }
    answer
}

async fn ask(replica: &Replica, query: &Query) -> Reply {
    Reply::to(replica.binary_query(query.encode().unwrap())).await
}

/// Asks for each of `shards`, plain and split, all at once so that they meet in the queue.
async fn check_shards(replica: &Replica, version: Digest, files: &[Vec<u8>], shards: &[Shard]) {
    let length = files.iter().map(Vec::len).max().unwrap();
    let mut queries = Vec::new();
    for shard in shards.iter().copied().map(Some).chain([None]) {
        for split in [None, Some(Split::new([1; 32], 5)), Some(Split::new([2; 32], 5))] {
            let mut query = query(version, length, shard.map_or(files.len(), |shard| shard.files));
            query.shard = shard;
            query.split = split;
            queries.push(query);
        }
    }
    let asked = queries.iter().map(|query| ask(replica, query));
    for (query, reply) in queries.iter().zip(futures_util::future::join_all(asked).await) {
        assert_eq!(reply.status, 200, "{}", reply.text());
        assert!(reply.body == expected(files, query), "the answer differs for {query:?}");
    }
}

#[tokio::test]
async fn a_shard_of_a_folder_loads_only_its_own_files_and_any_shard_is_answered() {
    let flags = ["--shard-size", "80KiB", "--max-scans", "1"];
    let cluster = Cluster::of(vec![Replica::start(&flags)]);
    let replica = &cluster.replicas[0];
    let mut named = files((0..300).map(|file| 900 + file));
    let version = cluster.publish("d", &named).await.version;
    named.sort();
    let contents: Vec<_> = named.into_iter().map(|(_, content)| content).collect();
    assert_eq!(replica.get("/info").await.json()["shard_bytes"], 80 << 10);

    let mut second = query(version, 1199, 64);
    second.shard = Some(Shard::new(64, 64));
    assert_eq!(ask(replica, &second).await.status, 200);
    let own_bytes = contents[64..128].concat().len();
    let cached = replica.metric("blindsum_cache_bytes").await;
    assert!((own_bytes..own_bytes * 5 / 4).contains(&cached), "{cached} for {own_bytes}");

    let shards = [Shard::new(64, 64), Shard::new(256, 44), Shard::new(0, 256), Shard::new(72, 8)];
    check_shards(replica, version, &contents, &shards).await;
}

#[tokio::test]
async fn shards_and_groups_of_records_come_with_their_proofs() {
    let replica = Replica::start(&["--shard-size", "4KiB", "--max-scans", "1"]);
    let laid = Laid::new(6, (0..400).map(|key| (format!("k{key}"), noise(key, 20))));
    assert_eq!(laid.draft().finish(&replica, "d").await.status, 200);
    let version = laid.contents().description().version();
    let shards = [Shard::new(16, 16), Shard::new(32, 32), Shard::new(5, 1)];
    check_shards(&replica, version, &laid.files(), &shards).await;
}

#[tokio::test]
async fn json_takes_a_split_and_a_shard_and_bad_ones_are_refused() {
    let cluster = Cluster::start(1);
    let replica = &cluster.replicas[0];
    let info = replica.get("/info").await.json();
    assert_eq!(
        info["abilities"],
        json!([
            "records",
            "split",
            "dpf",
            "shards",
            "statements",
            "opening",
            "conditions",
            "key-types",
            "sealed"
        ])
    );
    assert!(info.get("shard_bytes").is_none());

    let named = ["a", "b", "c"].map(|name| (name.to_owned(), name.repeat(3).into_bytes()));
    let version = cluster.publish("d", &named).await.version;
    let ask = async |first: usize, groups: u32| {
        let body = json!({
            "dataset": "d", "version": version, "field": Field::GF256, "layers": 1,
            "shard": {"first": first, "files": 1},
            "split": {"seed": "00".repeat(32), "groups": groups},
            "rows": [[{"layer": 0, "coefficients": [1]}]],
        });
        replica.call(Method::POST, "/answer", body.to_string()).await
    };
    // In base64, "ccc" in its group and three zeros in the other.
    let mut sums = ["AAAA"; 2];
    sums[Split::new([0; 32], 2).group(0, 2) as usize] = "Y2Nj";
    assert_eq!(ask(2, 2).await.json(), json!({"rows": [sums.concat()]}));
    ask(3, 2).await.refused(422, "past the last file");
    ask(2, 0).await.refused(422, "at least one group");
    ask(2, u32::MAX).await.refused(422, "size of the answer");
}
