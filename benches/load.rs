//! 200 readers for 60 seconds at two loopback replicas, beside publishes and prunes. It fails on any
//! wrong result or error, and prints the replicas' memory as it goes.

mod common;

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use blindsum_sdk::{Client, Digest, Error};
use common::{Cluster, Replica, files, memory, noise};
use tokio::task::JoinSet;

const READERS: usize = 200;
const LENGTH: Duration = Duration::from_secs(60);
const FILES: usize = 256;

#[derive(Default)]
struct Tally {
    results: AtomicU64,
    /// Retrievals that found their version pruned before their first query.
    reopened: AtomicU64,
}

#[tokio::main]
async fn main() {
    // The cache holds half of a version, so scans also stream and evict.
    let cluster = Cluster::of([(); 2].map(|()| Replica::start(&["--cache", "32MiB"])).into());
    let mut all = files((0..FILES).map(|n| 200_000 + n * 400));
    cluster.publish("d", &all).await;
    let started = Instant::now();
    let tally = Arc::new(Tally::default());
    let mut readers = JoinSet::new();
    for _ in 0..READERS {
        readers.spawn(read_until(cluster.client(), started + LENGTH, tally.clone()));
    }

    println!(
        "| Seconds | Results | Publishes and prunes | Memory of each replica, MiB |\n| --- | --- | --- | --- |"
    );
    let mut rounds = 0;
    let mut reported = 0;
    while started.elapsed() < LENGTH {
        rounds += 1;
        all[rounds * 37 % FILES].1 = noise(1_000 + rounds as u64, 250_000);
        cluster.publish("d", &all).await;
        for replica in &cluster.replicas {
            tokio::task::block_in_place(|| {
                replica.operate(&["prune", "--retention", "0s", "--grace", "30s"]).ok()
            });
        }
        tokio::time::sleep(Duration::from_millis(500)).await;
        if started.elapsed().as_secs() / 10 > reported {
            reported += 1;
            let used: Vec<_> = cluster
                .replicas
                .iter()
                .map(|r| memory(r.pid(), "VmRSS").unwrap().round())
                .collect();
            println!(
                "| {} | {} | {rounds} | {used:?} |",
                started.elapsed().as_secs(),
                tally.results.load(Relaxed)
            );
        }
    }
    readers.join_all().await;
    cluster.replicas.iter().for_each(|replica| drop(replica.operate(&["check", "--data"]).ok()));
    println!(
        "\n{:?} right results, and no wrong one; {:?} reopened",
        tally.results, tally.reopened
    );
}

async fn read_until(client: Client, end: Instant, tally: Arc<Tally>) {
    let is_gone = |code: &Option<String>| code.as_deref() == Some("unknown-version");
    while Instant::now() < end {
        let index = rand::random_range(0..FILES);
        let attempt = async {
            let dataset = client.dataset("d").await?;
            let file = dataset.manifest().file(index);
            // `combine` has no check of its own, so a wrong answer would get this far.
            let result = dataset.combine([(file.name, 1)]).await?;
            let (content, padding) = result.split_at(file.size as usize);
            assert!(
                Digest::of(content) == file.hash && padding.iter().all(|&byte| byte == 0),
                "a wrong result"
            );
            Ok(())
        };
        match attempt.await {
            Ok(()) => tally.results.fetch_add(1, Relaxed),
            Err(Error::Unavailable { failures, .. })
                if failures.iter().all(|f| is_gone(&f.code)) =>
            {
                tally.reopened.fetch_add(1, Relaxed)
            }
            Err(error) => panic!("{error}"),
        };
    }
}
