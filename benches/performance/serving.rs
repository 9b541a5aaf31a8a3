//! Whole requests to replica processes, over HTTP on loopback.

use std::time::{Duration, Instant};

use blindsum_core::{Digest, Field, Kernel};
use bytes::Bytes;
use futures_util::future::join_all;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, MIB, Replica, Reply},
    data::{Warm, query, stocked},
    race, ratio, row, seconds,
};

pub fn run(runtime: &Runtime) {
    first_get(runtime);
    let (cluster, version) = stocked(runtime, 2, &[], 1024, MIB);
    let engines = [0, 1].map(|n| Warm::new(runtime, &cluster.replicas[n], version, Kernel::best()));
    let alone = engines[0].query(Field::GF2, 1, false);
    let dataset = runtime.block_on(cluster.client().dataset("d")).unwrap();
    let [get, scans] = race(
        40,
        [&|| drop(runtime.block_on(dataset.get("0000007")).unwrap()), &|| {
            drop(runtime.block_on(join_all(engines.iter().map(|engine| engine.answer(&alone)))))
        }],
    );
    row(
        "A whole `get` from two replicas, 1,024 x 1 MiB: time / the two scans side by side",
        "<= 1.3",
        ratio(get, scans),
    );

    let rate = |readers| runtime.block_on(queries_a_second(&cluster.replicas[0], version, readers));
    let mut one = 0.0_f64;
    let mut sixteen = 0.0_f64;
    for _ in 0..3 {
        one = one.max(rate(1));
        sixteen = sixteen.max(rate(16));
    }
    let measured = format!("**{:.2}** ({sixteen:.0} / {one:.0})", sixteen / one);
    row("Queries a second at one replica: 16 readers / 1 reader", ">= 3", measured);
}

/// The first reader after a start, who comes either at once or when preloading has ended.
fn first_get(runtime: &Runtime) {
    let (mut cluster, _) = stocked(runtime, 2, &[], 512, MIB);
    let get = |cluster: &Cluster| seconds(|| cluster.run(&["get", "d", "0000007"]).ok());
    let mut at_once = f64::MAX;
    let mut preloaded = f64::MAX;
    let mut warm = f64::MAX;
    for _ in 0..5 {
        restart(&mut cluster);
        at_once = at_once.min(get(&cluster));
        restart(&mut cluster);
        runtime.block_on(join_all(cluster.replicas.iter().map(Replica::preloaded)));
        preloaded = preloaded.min(get(&cluster));
        warm = warm.min(get(&cluster));
    }
    let work = "The first `get` after a start, 512 MiB on each of two replicas";
    row(&format!("{work}, once preloaded: time / a warm one"), "<= 1.2", ratio(preloaded, warm));
    row("The same `get`, at the moment of the start", "", ratio(at_once, warm));
}

fn restart(cluster: &mut Cluster) {
    for replica in &mut cluster.replicas {
        replica.stop("TERM");
    }
    cluster.replicas.iter_mut().for_each(Replica::resume);
}

/// The body of a random `gf2` query over all of 1,024 files of 1 MiB.
pub fn whole_query(version: Digest) -> Bytes {
    query(version, Field::GF2, (1024, MIB), 1, false).encode().unwrap().into()
}

pub async fn ask(replica: &Replica, body: Bytes) {
    assert_eq!(Reply::to(replica.binary_query(body)).await.status, 200);
}

async fn queries_a_second(replica: &Replica, version: Digest, readers: usize) -> f64 {
    let started = Instant::now();
    let reader = async |_| {
        let body = whole_query(version);
        let mut answered = 0;
        while started.elapsed() < Duration::from_secs(2) {
            ask(replica, body.clone()).await;
            answered += 1;
        }
        answered
    };
    f64::from(join_all((0..readers).map(reader)).await.into_iter().sum::<u32>())
        / started.elapsed().as_secs_f64()
}
