//! The schemes' rates, counted from what crosses the wire.

use blindsum_sdk::{Field, Files, Scheme};

use crate::support::{Cluster, Exchange, Proxy, files, noise};

fn exchanges(cluster: &Cluster) -> impl Iterator<Item = Exchange> {
    cluster.proxies.iter().flat_map(Proxy::take)
}

/// Fetches one of `count` files of `size` symbols, and returns the bytes of all answers.
async fn download(
    cluster: &Cluster,
    scheme: Scheme,
    (q, count, replicas): (u16, u64, usize),
    size: usize,
) -> usize {
    let symbols = |seed| {
        noise(seed, size)
            .into_iter()
            .map(|b| if q == 2 { b } else { b % q as u8 })
            .collect::<Vec<_>>()
    };
    let client = cluster.builder_for(0..replicas).scheme(scheme).build().unwrap();
    let all = Files::from_iter((0..count).map(|n| (n.to_string(), symbols(n))));
    client.publish("d", all.in_field(Field::gf(q).unwrap())).await.unwrap();
    assert_eq!(client.dataset("d").await.unwrap().get("1").await.unwrap(), symbols(1));
    exchanges(cluster)
        .filter(|exchange| exchange.path == "/answer")
        .map(|exchange| exchange.reply.len())
        .sum()
}

#[tokio::test]
async fn binary_downloads_at_capacity() {
    let cluster = Cluster::start(2).proxied();
    for (count, result, whole) in [(2, 2, 3), (3, 4, 7), (4, 8, 15), (5, 16, 31)] {
        assert_eq!(
            download(&cluster, Scheme::Binary, (2, count, 2), 4096).await * result,
            4096 * whole
        );
    }
}

#[tokio::test]
async fn general_downloads_q_rows_for_l_layers() {
    let cluster = Cluster::start(4).proxied();
    let table = [
        ((2, 3, 2), 8, 14),
        ((3, 2, 2), 10, 16),
        ((2, 2, 3), 33, 45),
        ((3, 2, 3), 168, 240),
        ((3, 3, 3), 1464, 2184),
        ((5, 2, 3), 1272, 1872),
        ((2, 2, 4), 196, 252),
    ];
    for (setting, layers, rows) in table {
        assert_eq!(download(&cluster, Scheme::General, setting, 3 * layers).await, 3 * rows);
    }
}

#[tokio::test]
async fn auto_moves_little_more_than_the_best_rate_implies() {
    let cluster = Cluster::start(5).proxied();
    // Files with the same content share their chunks, which keeps this quick. Only sizes matter.
    let content = &files([4 << 20])[0].1;
    for count in [2, 6, 7] {
        cluster
            .publish("d", &(0..count).map(|n| (n.to_string(), content.clone())).collect::<Vec<_>>())
            .await;
        for replicas in [2, 3, 5] {
            let client = cluster.builder_for(0..replicas).build().unwrap();
            client.dataset("d").await.unwrap();
            exchanges(&cluster).for_each(drop);
            assert!(client.dataset("d").await.unwrap().get("1").await.unwrap() == *content);
            let moved: usize = exchanges(&cluster).map(|e| e.request.len() + e.reply.len()).sum();

            let n = replicas as f64;
            let m = replicas as i32 - 1;
            let rate = (n - 1.0 + (2_f64.powi(m) - 1.0) / (2_f64.powi(count * m) - 1.0)) / n;
            let excess = moved as f64 * rate / content.len() as f64;
            assert!(
                excess < if replicas == 2 { 1.01 } else { 1.02 },
                "K = {count}, N = {replicas}: {excess}"
            );
        }
    }
}
