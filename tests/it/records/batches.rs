//! Many keys at once, in split queries and in shards.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use blindsum_sdk::{Error, Field, Scheme, Trust};

use super::callers::{self, KEYS, assert_right, key};
use crate::support::{Cluster, Replica, files, traffic};

fn numbers(count: usize) -> Vec<usize> {
    (0..count).map(|n| n * 7 % (KEYS + 500)).collect()
}

fn keys(numbers: &[usize]) -> Vec<String> {
    numbers.iter().copied().map(key).collect()
}

#[tokio::test]
async fn a_batch_is_one_split_query_under_any_trust() {
    let cluster = Cluster::start(5).proxied();
    callers::publish(&cluster, 1024).await;
    let trust = Trust::default();
    // The last has more keys than there are buckets.
    for (replicas, trust, count) in
        [(2, trust, 600), (3, trust, 600), (5, trust.liars(1), 600), (2, trust, 3000)]
    {
        let client = cluster.builder_for(0..replicas).trust(trust).build().unwrap();
        let records = client.records("callers").await.unwrap();
        traffic(&cluster);
        let lookups = records.lookup_many(keys(&numbers(count))).await.unwrap();
        assert_right(&lookups, &numbers(count));
        let queries: Vec<_> = cluster.proxies[0].take().iter().filter_map(|e| e.query()).collect();
        assert_eq!((queries.len(), queries[0].rows.count()), (1, 3));
        assert_eq!(queries[0].split.map(|split| split.groups), lookups.report().groups);
    }
}

#[tokio::test]
async fn replicas_see_only_how_many_keys_were_asked() {
    let cluster = Cluster::start(2).proxied();
    callers::publish(&cluster, 1024).await;
    let records = cluster.client().records("callers").await.unwrap();
    for count in [4, 600] {
        let seen = async |numbers: Vec<usize>, pad_to: usize| {
            traffic(&cluster);
            let lookups = records.clone().pad_to(pad_to).lookup_many(keys(&numbers)).await;
            assert_right(&lookups.unwrap(), &numbers);
            traffic(&cluster)
        };
        let distinct = seen((0..count).collect(), 1).await;
        assert_eq!(seen(vec![7; count], 1).await, distinct);
        assert_eq!(seen((KEYS..KEYS + count).collect(), 1).await, distinct);
        assert_eq!(seen(vec![7], count).await, distinct);
    }
}

#[tokio::test]
async fn an_error_in_any_group_fails_the_batch() {
    const GROUPS: usize = 8;
    let cluster = Cluster::start(2).proxied();
    callers::publish(&cluster, 1024).await;
    // Two keys use two of the 24 groups.
    let records = cluster.client().records("callers").await.unwrap().split_into(GROUPS as u32);
    assert_right(&records.lookup_many(keys(&[1, KEYS])).await.unwrap(), &[1, KEYS]);
    let group = Arc::new(AtomicUsize::new(0));
    let spoilt = group.clone();
    cluster.proxies[1].meddle_with_answers(move |query, exchange| {
        let size = query.sum_bytes() as usize;
        exchange.reply[spoilt.load(Relaxed) * size + size / 2] ^= 1;
    });
    for at in 0..3 * GROUPS {
        group.store(at, Relaxed);
        let outcome = records.lookup_many(keys(&[1, KEYS])).await;
        assert!(matches!(outcome, Err(Error::Unverified)), "{at}");
    }
}

#[tokio::test]
async fn a_matching_that_fails_sends_the_usual_traffic() {
    let cluster = Cluster::start(2).proxied();
    callers::publish(&cluster, 1024).await;
    // Forty keys fit into 42 groups often, and often do not.
    let records = cluster.client().records("callers").await.unwrap().split_into(14);
    let mut matched = None;
    let mut unmatched = None;
    for _ in 0..500 {
        traffic(&cluster);
        match records.lookup_many(keys(&numbers(40))).await {
            Ok(lookups) => {
                assert_right(&lookups, &numbers(40));
                matched = Some(traffic(&cluster));
            }
            Err(Error::Unmatched) => unmatched = Some(traffic(&cluster)),
            Err(error) => panic!("{error}"),
        }
        if matched.is_some() && unmatched.is_some() {
            break;
        }
    }
    assert_eq!(matched.unwrap(), unmatched.unwrap());
}

#[tokio::test]
async fn a_batch_is_cut_into_windows_to_fit_a_replicas_limits() {
    let replicas = vec![Replica::start(&["--max-work", "1MiB"]), Replica::start(&[])];
    let cluster = Cluster::of(replicas).proxied();
    callers::publish(&cluster, 1024).await;
    let records = cluster.client().records("callers").await.unwrap();
    traffic(&cluster);
    assert_right(&records.lookup_many(keys(&numbers(600))).await.unwrap(), &numbers(600));
    assert!(traffic(&cluster)[0].len() > 1);
}

#[tokio::test]
async fn every_shard_is_asked_where_one_replica_wants_shards() {
    let replicas = vec![Replica::start(&["--shard-size", "64KiB"]), Replica::start(&[])];
    let cluster = Cluster::of(replicas).proxied();
    callers::publish(&cluster, 1024).await;
    for (scheme, count) in [(Scheme::Masked, 2), (Scheme::Dpf, 2), (Scheme::Threshold, 600)] {
        let client = cluster.builder().scheme(scheme).build().unwrap();
        let records = client.records("callers").await.unwrap();
        traffic(&cluster);
        let lookups = records.lookup_many(keys(&numbers(count))).await.unwrap();
        assert_right(&lookups, &numbers(count));
        let seen = traffic(&cluster);
        assert_eq!((lookups.report().shards, seen[1].len()), (8, 8));
        records.lookup_many(keys(&vec![KEYS; count])).await.unwrap();
        assert_eq!(traffic(&cluster), seen);
    }

    // The last shard of this folder has five files.
    let all = files([7000; 29]);
    cluster.publish("folder", &all).await;
    let folder = cluster.client().dataset("folder").await.unwrap();
    let fetched = folder.get_many(["f0", "f28"]).await.unwrap();
    assert_eq!(fetched.report().shards, 4);
    assert!(fetched.bytes(1).await.unwrap() == all[28].1);
    let function = folder.function(Field::GF2, [("f3", 1), ("f27", 1)]).unwrap();
    let sum = folder.compute(vec![function]).await.unwrap().bytes(0).await.unwrap();
    assert!(sum.into_iter().eq(all[3].1.iter().zip(&all[27].1).map(|(a, b)| a ^ b)));
}
