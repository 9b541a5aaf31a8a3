//! One reader's queries do not keep another's waiting.

use blindsum_core::{Digest, Field, Query, Rows, Vector, Window};
use futures_util::future::select_all;

use super::token;
use crate::support::{Cluster, Replica, Reply, files};

/// A query of one row, each of whose `terms` terms takes all of `files` files of this `size`.
pub fn query(dataset: &str, version: Digest, files: usize, size: usize, terms: usize) -> Query {
    let vector = Vector::from_elements(Field::GF256, &vec![7; files]).unwrap();
    let mut rows = Rows::new(Field::GF256, files, 1);
    rows.push((0..terms).map(|_| (0, &vector)));
    Query::new(dataset, version, Window::new(0, size as u64), rows)
}

pub async fn ask(replica: &Replica, token: &str, query: Query) -> Reply {
    Reply::to(replica.binary_query(query.encode().unwrap()).bearer_auth(token)).await
}

#[tokio::test]
async fn small_queries_overtake_twelve_of_the_largest_on_one_thread() {
    const SIZE: usize = 1 << 20;
    let cluster = Cluster::of(vec![Replica::start(&["--max-scans", "1"])]);
    let replica = &cluster.replicas[0];
    let large = cluster.publish("large", &files([SIZE; 4])).await.version;
    let small = cluster.publish("small", &files([1])).await.version;
    let hog = token(replica, "--role read");
    let other = token(replica, "--role read");

    // Each asks for 64 GiB of work, which is the limit.
    let largest = query("large", large, 4, SIZE, 16 << 10);
    let hogging = select_all((0..12).map(|_| Box::pin(ask(replica, &hog, largest.clone()))));
    let modest = async {
        for _ in 0..20 {
            assert_eq!(ask(replica, &other, query("small", small, 1, 1, 1)).await.body.len(), 1);
        }
    };
    tokio::select! {
        (first, ..) = hogging => panic!("a large query ended first, with {}", first.status),
        () = modest => {}
    }
}
