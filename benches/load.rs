//! 200 readers for 60 seconds at two loopback replicas, beside signed publishes and prunes. Half fetch
//! files, and half look up keys. It fails on any wrong result or error, and prints the replicas'
//! memory as it goes.

mod common;

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use blindsum_sdk::{Client, Digest, Error, SigningKey, records::Records};
use common::{Cluster, Replica, files, memory, noise};
use tokio::task::JoinSet;

const READERS: usize = 200;
const LENGTH: Duration = Duration::from_secs(60);
const FILES: usize = 256;
const KEYS: usize = 20_000;

#[derive(Default)]
struct Tally {
    files: AtomicU64,
    lookups: AtomicU64,
    /// Retrievals that found their version pruned before their first query.
    reopened: AtomicU64,
    /// The round that made each version of the records.
    rounds: Mutex<HashMap<Digest, usize>>,
}

/// Each round changes one value in a thousand, and changes those of the last round back.
fn value(key: usize, round: usize) -> String {
    let stamp = if key % 1000 == round % 1000 { round } else { 0 };
    format!("{stamp} {key:100}")
}

/// Publishes and signs the files, and the records of `round`.
async fn publish(
    cluster: &Cluster,
    files: &[(String, Vec<u8>)],
    round: usize,
    key: &SigningKey,
    tally: &Tally,
) {
    let client = cluster.client();
    let version = cluster.publish("d", files).await.version;
    client.sign("d", version, key, None).await.unwrap();

    let records = Records::from_pairs((0..KEYS).map(|n| (n.to_string(), value(n, round)))).unwrap();
    tally.rounds.lock().unwrap().insert(records.version(), round);
    let version = client.publish_records("r", records).await.unwrap().version;
    client.sign("r", version, key, None).await.unwrap();
}

#[tokio::main]
async fn main() {
    // The cache holds half of a version, so scans also stream and evict.
    let cluster = Cluster::of([(); 2].map(|()| Replica::start(&["--cache", "32MiB"])).into());
    let mut all = files((0..FILES).map(|n| 200_000 + n * 400));
    let key = SigningKey::generate().unwrap();
    let tally = Arc::new(Tally::default());
    publish(&cluster, &all, 0, &key, &tally).await;
    let started = Instant::now();
    let mut readers = JoinSet::new();
    for number in 0..READERS {
        let client = cluster.builder().publisher(key.publisher()).build().unwrap();
        readers.spawn(read_until(client, number % 2 == 0, started + LENGTH, tally.clone()));
    }

    println!("| Seconds | Files | Lookups | Rounds | Memory of each replica, MiB |");
    println!("| --- | --- | --- | --- | --- |");
    let mut rounds = 0;
    let mut reported = 0;
    while started.elapsed() < LENGTH {
        rounds += 1;
        all[rounds * 37 % FILES].1 = noise(1_000 + rounds as u64, 250_000);
        publish(&cluster, &all, rounds, &key, &tally).await;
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
                "| {} | {:?} | {:?} | {rounds} | {used:?} |",
                started.elapsed().as_secs(),
                tally.files,
                tally.lookups
            );
        }
    }
    readers.join_all().await;
    cluster.replicas.iter().for_each(|replica| drop(replica.operate(&["check", "--data"]).ok()));
    println!(
        "\n{:?} right files and {:?} right lookups through {rounds} rounds, and no wrong one; {:?} reopened",
        tally.files, tally.lookups, tally.reopened
    );
}

async fn read_until(client: Client, looks_up: bool, end: Instant, tally: Arc<Tally>) {
    let is_gone = |code: &Option<String>| code.as_deref() == Some("unknown-version");
    let done = if looks_up { &tally.lookups } else { &tally.files };
    while Instant::now() < end {
        let attempt = if looks_up { look_up(&client, &tally).await } else { fetch(&client).await };
        match attempt {
            Ok(()) => done.fetch_add(1, Relaxed),
            Err(Error::Unavailable { failures, .. })
                if failures.iter().all(|f| is_gone(&f.code)) =>
            {
                tally.reopened.fetch_add(1, Relaxed)
            }
            Err(error) => panic!("{error}"),
        };
    }
}

async fn fetch(client: &Client) -> Result<(), Error> {
    let dataset = client.dataset("d").await?;
    let file = dataset.manifest().file(rand::random_range(0..FILES));
    // `combine` has no check of its own, so a wrong answer would get this far.
    let result = dataset.combine([(file.name, 1)]).await?;
    let (content, padding) = result.split_at(file.size as usize);
    assert_eq!(Digest::of(content), file.hash, "a wrong file");
    assert!(padding.iter().all(|&byte| byte == 0), "wrong padding");
    Ok(())
}

async fn look_up(client: &Client, tally: &Tally) -> Result<(), Error> {
    let records = client.records("r").await?;
    let round = tally.rounds.lock().unwrap()[&records.version()];
    // A fifth of these are absent.
    let key = rand::random_range(0..KEYS + KEYS / 4);
    let found = records.lookup(&key.to_string()).await?;
    let found = found.as_ref().map(|values| values[0].as_bytes());
    let expected = (key < KEYS).then(|| value(key, round));
    assert_eq!(found, expected.as_ref().map(String::as_bytes), "a wrong value");
    Ok(())
}
