//! What a small query waits for, beside the largest that a replica takes.

use std::time::{Duration, Instant};

use blindsum_core::{Field, protocol::Limits};
use blindsum_sdk::Files;
use bytes::Bytes;
use futures_util::future::join_all;
use tokio::runtime::Runtime;

use crate::{
    common::MIB,
    data::{query, stocked},
    ratio, row,
    serving::ask,
};

/// With this many files, twelve answers fit one party's share of the buffers.
const FILES: usize = 4096;
const SIZE: usize = MIB / 16;

pub fn run(runtime: &Runtime) {
    let (cluster, version) = stocked(runtime, 1, &["--max-scans", "1"], FILES, SIZE);
    let replica = &cluster.replicas[0];
    let rows = Limits::default().work_bytes as usize / (FILES * SIZE);
    let largest: Bytes =
        query(version, Field::GF256, (FILES, SIZE), rows, false).encode().unwrap().into();
    let client = cluster.client();
    let published = runtime.block_on(client.publish("small", Files::from_iter([("f", "x")])));
    let mut small = query(published.unwrap().version, Field::GF256, (1, 1), 1, false);
    small.dataset = "small".into();
    let small: Bytes = small.encode().unwrap().into();

    let slowest_of_50 = async || {
        let mut slowest = 0.0_f64;
        for _ in 0..50 {
            tokio::time::sleep(Duration::from_millis(20)).await;
            let started = Instant::now();
            ask(replica, small.clone()).await;
            slowest = slowest.max(started.elapsed().as_secs_f64());
        }
        slowest
    };
    runtime.block_on(async {
        ask(replica, largest.clone()).await;
        let alone = slowest_of_50().await;
        let hog = join_all((0..12).map(|_| ask(replica, largest.clone())));
        tokio::select! {
            _ = hog => panic!("the large queries ended before the small ones"),
            beside = slowest_of_50() => row(
                "The slowest of 50 small queries, one scan thread: beside twelve of the largest / alone",
                "< 250 ms",
                ratio(beside, alone),
            ),
        }
    });
}
