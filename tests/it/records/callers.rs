//! A dataset for the tests of lookups.

use blindsum_sdk::records::{Builder, Lookups, Options};

use crate::support::Cluster;

pub const KEYS: usize = 2000;

pub fn key(n: usize) -> String {
    format!("key {n}")
}

/// Key 0 has the shortest value, and key 99 the longest.
pub fn value(n: usize) -> String {
    format!("{n},").repeat(n % 100)
}

/// Publishes the keys as "callers", in this many `buckets`.
pub async fn publish(cluster: &Cluster, buckets: usize) {
    let mut options = Options::default();
    options.buckets = Some(buckets);
    let mut builder = Builder::with_columns(["value"], &options).unwrap();
    for n in 0..KEYS {
        builder.add(&key(n), [value(n)]).unwrap();
    }
    cluster.client().publish_records("callers", builder.finish().unwrap()).await.unwrap();
}

/// Checks that `lookups` are those of the keys with these numbers. From `KEYS` on they are absent.
#[track_caller]
pub fn assert_right(lookups: &Lookups, numbers: &[usize]) {
    assert_eq!(lookups.iter().len(), numbers.len());
    for (lookup, &n) in lookups.iter().zip(numbers) {
        let found = lookup.values.map(|values| values.iter().map(|v| v.text().unwrap()).collect());
        let expected = value(n);
        assert_eq!(lookup.key, key(n));
        assert_eq!(found, (n < KEYS).then(|| vec![expected.as_str()]), "{n}");
    }
}
