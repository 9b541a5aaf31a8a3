//! A dataset for the tests of lookups, and what a replica sees of them.

use blindsum_sdk::records::{Builder, Lookups, Options};
use reqwest::header::HeaderMap;

use crate::support::Cluster;

pub const KEYS: usize = 2000;

pub fn key(n: usize) -> String {
    format!("key {n}")
}

/// Key 0 has the shortest value, and key 99 the longest.
pub fn value(n: usize) -> String {
    format!("{n},").repeat(n % 100)
}

/// Publishes the keys as "callers", in so many `buckets`.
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

/// The path, headers and sizes of one exchange.
pub type Seen = (String, usize, usize, HeaderMap);

/// What each proxy has seen since the last call. Requests that overlap are put in one order.
pub fn traffic(cluster: &Cluster) -> Vec<Vec<Seen>> {
    let mut all = Vec::new();
    for proxy in &cluster.proxies {
        let exchanges = proxy.take().into_iter();
        let mut seen: Vec<Seen> = exchanges
            .map(|e| (e.path, e.request.len(), e.reply.len(), e.request_headers))
            .collect();
        seen.sort_by_key(|seen| format!("{seen:?}"));
        all.push(seen);
    }
    all
}
