//! Measures the rate of `get` against real replicas for 2 to 1,024 files, and draws docs/rates.svg.
//! It then measures a folder of articles.

mod common;

use std::collections::HashSet;

use blindsum_sdk::{Files, protocol::ROUTE_HEADER};
use bytes::Bytes;
use common::{
    Cluster, MIB, Proxy,
    chart::{COLOURS, Chart},
    noise,
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

const SIZE: usize = 4 * MIB;
const COUNTS: [usize; 15] = [2, 3, 4, 5, 6, 7, 8, 10, 16, 32, 64, 128, 256, 512, 1024];

fn capacity(files: f64, replicas: f64) -> f64 {
    (1.0 - 1.0 / replicas) / (1.0 - replicas.powf(-files))
}

/// The rate of the general scheme in `gf2`, which for two replicas is the capacity.
fn general(files: f64, replicas: f64) -> f64 {
    let width = replicas - 1.0;
    (width + (width.exp2() - 1.0) / ((files * width).exp2() - 1.0)) / replicas
}

fn place(files: f64, rate: f64) -> (f64, f64) {
    (60.0 + (files.log2() - 1.0) * 62.0, 370.0 - (rate - 0.45) * 700.0)
}

#[tokio::main]
async fn main() {
    let cluster = Cluster::start(5).proxied();
    // Files with the same content share their chunks and their memory. Only sizes matter here.
    let content = Bytes::from(noise(1, SIZE));
    let mut chart = axes();
    println!(
        "| K | N | Scheme | File / all bytes moved | Capacity | Bytes over the general rate |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    for count in COUNTS {
        let files = Files::from_iter((0..count).map(|n| (n.to_string(), content.clone())));
        cluster.client().publish("d", files).await.unwrap();
        for (replicas, colour) in (2..=5).zip(COLOURS) {
            let client = cluster.builder_for(0..replicas).build().unwrap();
            client.dataset("d").await.unwrap();
            cluster.proxies.iter().for_each(|proxy| drop(proxy.take()));
            let retrieved = client.dataset("d").await.unwrap().get_many(["1"]).await.unwrap();
            let exchanges = cluster.proxies.iter().flat_map(Proxy::take);
            let rate = SIZE as f64
                / exchanges.map(|e| e.request.len() + e.reply.len()).sum::<usize>() as f64;

            let k = count as f64;
            let n = replicas as f64;
            let scheme = retrieved.report().scheme;
            let excess = 100.0 * (general(k, n) / rate - 1.0);
            println!(
                "| {count} | {replicas} | {scheme} | {rate:.4} | {:.4} | {excess:.2}% |",
                capacity(k, n)
            );
            chart.dot(place(k, rate), colour);
        }
    }
    chart.save("rates.svg");
    articles().await;
}

/// The sizes of 200,000 articles, spread log-normally: a median of 2.5 kB, the longest of 480 kB, and
/// 1 GB in all.
fn article_sizes() -> Vec<usize> {
    let mut random = StdRng::seed_from_u64(1);
    let mut size = || {
        // Twelve uniform numbers add up to a nearly normal one.
        let normal = (0..12).map(|_| random.random::<f64>()).sum::<f64>() - 6.0;
        (2500.0 * (1.18 * normal).exp()).min(480_000.0) as usize
    };
    let mut sizes: Vec<_> = (1..200_000).map(|_| size()).collect();
    sizes.push(480_000);
    sizes
}

/// Measures `get` in a folder of very uneven files, with the manifest cached.
async fn articles() {
    let cluster = Cluster::start(2);
    let content = Bytes::from(noise(1, SIZE));
    let sizes = article_sizes();
    let files = sizes.iter().enumerate().map(|(n, &size)| (n.to_string(), content.slice(..size)));
    let published = cluster.client().publish("d", Files::from_iter(files)).await.unwrap();
    let cluster = cluster.proxied();
    let client = cluster.client();
    client.dataset("d").await.unwrap();

    println!(
        "\n| Files fetched, of {} in {} bytes | Routing keys | All bytes moved / the bound |",
        published.files, published.bytes
    );
    println!("| --- | --- | --- |");
    for count in [1, 100] {
        cluster.proxies.iter().for_each(|proxy| drop(proxy.take()));
        let names = (0..count).map(|n| (n * 1999).to_string());
        let retrieved = client.dataset("d").await.unwrap().get_many(names).await.unwrap();
        let exchanges: Vec<_> = cluster.proxies.iter().flat_map(Proxy::take).collect();
        let moved: usize = exchanges.iter().map(|e| e.request.len() + e.reply.len()).sum();
        let routes = exchanges.iter().filter_map(|e| e.request_headers.get(ROUTE_HEADER));
        let routes = routes.collect::<HashSet<_>>().len();
        println!(
            "| {count} | {routes} | {:.3} |",
            moved as f64 / retrieved.report().bound_bytes as f64
        );
    }
}

fn axes() -> Chart {
    let mut chart =
        Chart::new(700, 420, "Measured rate of get (dots) and capacity (lines), files of 4 MiB");
    for rate in [0.5, 0.6, 0.7, 0.8, 0.9] {
        let (x, y) = place(2.0, rate);
        chart.line(&[(x, y), place(1024.0, rate)], "#e5e7eb", 1.0);
        chart.text((x - 12.0, y + 4.0), "text-anchor='end'", &rate.to_string());
    }
    for files in (1..=10).map(|power| f64::from(power).exp2()) {
        chart.text(place(files, 0.44), "text-anchor='middle'", &files.to_string());
    }
    chart.text((340.0, 404.0), "text-anchor='middle'", "K, the number of files");
    for (replicas, colour) in (2..=5).map(f64::from).zip(COLOURS) {
        let files = (10..=100).map(|tenth| (f64::from(tenth) / 10.0).exp2());
        let curve: Vec<_> = files.map(|k| place(k, capacity(k, replicas))).collect();
        chart.line(&curve, colour, 1.5);
        chart.text(
            (632.0, curve[90].1 + 4.0),
            &format!("fill='{colour}'"),
            &format!("N = {replicas}"),
        );
    }
    chart
}
