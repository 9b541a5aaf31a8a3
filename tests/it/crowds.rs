//! Many readers in one pass each get the answer that they would get alone.

use std::time::Duration;

use blindsum_sdk::{Scheme, records::Records};
use futures_util::future::join_all;

use crate::support::{Cluster, Replica, files};

const KEYS: usize = 40_000;

fn value(key: usize) -> String {
    format!("{key:0width$}", width = key % 90)
}

/// Readers come one after another, and every fifth hangs up. Each result is verified by its proof.
async fn look_up_in_a_crowd(cluster: &Cluster, scheme: Option<Scheme>) {
    let client = cluster.builder().scheme(scheme).build().unwrap();
    let records = client.records("d").await.unwrap();
    let read = async |reader: usize| {
        tokio::time::sleep(Duration::from_micros(300) * reader as u32).await;
        let keys: Vec<_> = (0..=reader % 3).map(|n| reader * 601 + n).collect();
        let lookups = records.lookup_many(keys.iter().map(usize::to_string));
        if reader % 5 == 4 {
            let _ = tokio::time::timeout(Duration::from_millis(reader as u64), lookups).await;
            return;
        }
        for (lookup, key) in lookups.await.unwrap().iter().zip(keys) {
            assert_eq!(lookup.values.unwrap()[0].text(), Some(&*value(key)));
        }
    };
    join_all((0..60).map(read)).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn lookups_in_a_crowd_are_exact_with_any_replicas_cache_and_scheme() {
    // A small cache makes many slabs, of which most are loaded for each lap.
    let flags: [&[&str]; 3] =
        [&["--max-scans", "1"], &["--max-scans", "1", "--cache", "1MiB"], &["--max-scans", "3"]];
    let mut cluster = Cluster::of(flags.map(Replica::start).into());
    let records = Records::from_pairs((0..KEYS).map(|key| (key.to_string(), value(key)))).unwrap();
    cluster.client().publish_records("d", records).await.unwrap();
    look_up_in_a_crowd(&cluster, None).await;
    cluster.replicas.pop();
    look_up_in_a_crowd(&cluster, Some(Scheme::Dpf)).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn files_in_a_crowd_are_exact_over_several_stripes() {
    let cluster = Cluster::of([(); 2].map(|()| Replica::start(&["--max-scans", "1"])).into());
    let all = files((0..20).map(|file| 600_000 - 29_989 * file));
    cluster.publish("d", &all).await;
    let client = cluster.builder().scheme(Scheme::Masked).build().unwrap();
    let dataset = client.dataset("d").await.unwrap();
    let get = async |(name, content): &(String, Vec<u8>)| {
        assert!(dataset.get(name).await.unwrap() == *content, "{name} is wrong");
    };
    join_all(all.iter().map(get)).await;
}
