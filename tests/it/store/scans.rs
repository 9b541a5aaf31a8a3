//! Commits versions of the dataset `d` at one node, and has a node scan them.

use std::collections::BTreeMap;

use blindsum_core::{
    Digest, Query, Rows, Vector, Window,
    internal::{Description, Dimensions},
    protocol::BINARY,
};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use reqwest::Method;

use crate::support::{Draft, Replica, Reply, noise};

pub const MIB: usize = 1 << 20;
pub const READ: &str = "blindsum_cache_read_bytes_total";
pub const CACHED: &str = "blindsum_cache_bytes";

/// The keys `k0`, `k1`, ... with values of this size.
pub fn keyed(count: u64, size: usize) -> BTreeMap<String, Vec<u8>> {
    (0..count).map(|n| (format!("k{n}"), noise(n, size))).collect()
}

pub async fn commit(node: &Replica, draft: Draft) -> Digest {
    assert_eq!(draft.finish(node, "d").await.json()["state"], "committed");
    draft.outline.version
}

pub async fn dimensions(node: &Replica, version: Digest) -> Dimensions {
    let request = node.request(Method::GET, &format!("/datasets/d/versions/{version}"));
    let reply = Reply::to(request.header("accept", BINARY)).await;
    Description::parse(reply.body).unwrap().dimensions().clone()
}

pub async fn ask(node: &Replica, query: &Query) -> Vec<u8> {
    let reply = Reply::to(node.binary_query(query.encode().unwrap())).await;
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.body
}

pub fn random_sum(version: Digest, of: &Dimensions, files: usize, random: &mut StdRng) -> Query {
    let field = of.kind().field();
    let coefficients: Vec<_> = (0..files).map(|_| random.random_range(1..field.order())).collect();
    let mut rows = Rows::new(field, files, 1);
    rows.push([(0, &Vector::from_elements(field, &coefficients).unwrap())]);
    Query::new("d", version, Window::new(0, of.padded_length()), rows)
}

/// Reads all of a version, and gives the bytes that came from the database for that.
pub async fn scan(node: &Replica, version: Digest) -> usize {
    let before = node.metric(READ).await;
    let of = dimensions(node, version).await;
    ask(node, &random_sum(version, &of, of.file_count(), &mut StdRng::seed_from_u64(0))).await;
    node.metric(READ).await - before
}
