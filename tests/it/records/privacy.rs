//! What a replica sees of a lookup, and what it can learn by lying.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use blindsum_sdk::{Error, Scheme, records::Records};

use super::callers::{self, KEYS, key};
use crate::support::{Cluster, traffic};

#[tokio::test]
async fn traffic_is_the_same_for_a_hit_a_miss_and_any_value() {
    let cluster = Cluster::start(2).proxied();
    callers::publish(&cluster, 256).await;
    for scheme in ["auto", "dpf", "threshold"] {
        let seen = |n: usize| {
            // Every reader is a first-time one.
            let _ = std::fs::remove_dir_all(cluster.path(".cache"));
            traffic(&cluster);
            let ran = cluster.run(&["lookup", "callers", &key(n), "--scheme", scheme]);
            assert_eq!(ran.code, Some(if n < KEYS { 0 } else { 3 }), "{}", ran.stderr);
            traffic(&cluster)
        };
        let hit = seen(42);
        assert!(hit[1].iter().any(|seen| seen.0 == "/answer"));
        for n in [KEYS, 0, 99] {
            assert_eq!(seen(n), hit, "{scheme} {n}");
        }
    }
}

#[tokio::test]
async fn a_padded_batch_with_no_keys_sends_what_a_full_one_does() {
    let cluster = Cluster::start(2).proxied();
    callers::publish(&cluster, 256).await;
    let client = cluster.client();
    let version = client.records("callers").await.unwrap().version();
    let records = client.records_at("callers", version).await.unwrap();
    // The first takes plain rows, and the second a split query.
    for padding in [2, 300] {
        let seen = async |keys: usize| {
            traffic(&cluster);
            let lookups = records.clone().pad_to(padding).lookup_many((0..keys).map(key)).await;
            assert_eq!(lookups.unwrap().found(), keys);
            traffic(&cluster)
        };
        assert_eq!(seen(0).await, seen(padding).await);
    }
}

#[tokio::test]
async fn a_flipped_bit_anywhere_fails_every_lookup_alike() {
    // With three replicas an answer has two layers, and here one byte past the window's end.
    let cluster = Cluster::start(3).proxied();
    let pairs = [("short", ""), ("long", "the longest")];
    let mut options = blindsum_sdk::records::Options::default();
    options.buckets = Some(4);
    let mut builder = blindsum_sdk::records::Builder::with_columns(["value"], &options).unwrap();
    pairs.iter().for_each(|(key, value)| builder.add(key, [value]).unwrap());
    builder.add("long", [""]).unwrap();
    cluster.client().publish_records("d", builder.finish().unwrap()).await.unwrap();
    let client = cluster.builder().scheme(Scheme::Masked).build().unwrap();
    let records = client.records("d").await.unwrap();
    let answer_bytes = records.lookup_many(["long"]).await.unwrap().report().received_bytes / 3;
    assert_eq!(2 * answer_bytes, records.workload().result_bytes() + 1);

    let place = Arc::new(AtomicUsize::new(0));
    for liar in [1, 2] {
        let spoilt = place.clone();
        cluster.proxies[liar].meddle_with_answers(move |_, exchange| {
            let at = spoilt.load(Relaxed);
            exchange.reply[at] ^= 1 << (at % 8);
        });
        for at in 0..answer_bytes as usize {
            place.store(at, Relaxed);
            for key in ["short", "long", "absent"] {
                let outcome = records.lookup(key).await;
                assert!(matches!(outcome, Err(Error::Unverified)), "{key} {liar} {at}");
            }
        }
        cluster.proxies[liar].meddle(|_| {});
    }
}

#[tokio::test]
async fn results_print_nothing_of_keys_or_values() {
    let cluster = Cluster::start(2);
    let records = Records::from_pairs([("the-key", "the-value")]).unwrap();
    cluster.client().publish_records("d", records).await.unwrap();
    let records = cluster.client().records("d").await.unwrap();
    let lookups = records.lookup_many(["the-key"]).await.unwrap();
    let lookup = lookups.iter().next().unwrap();
    let printed = format!("{records:?} {lookups:?} {lookup:?} {:?}", lookup.values.unwrap());
    assert!(printed.contains("Value(") && !printed.contains("the-"), "{printed}");
}
