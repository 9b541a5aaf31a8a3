//! What the gateway adds to a lookup, and what a crowd of callers gains from sharing its batches.

use std::{
    env,
    time::{Duration, Instant},
};

use blindsum_sdk::records::Records;
use futures_util::future::join_all;
use reqwest::Method;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, Gateway, Reply},
    row, seconds,
};

/// Lookups in each way, whose medians are compared.
const LOOKUPS: usize = 501;

const CALLERS: usize = 100;
const ROUNDS: usize = 3;
const ROUND: Duration = Duration::from_secs(2);

pub fn run(runtime: &Runtime) {
    let given = env::var("BLINDSUM_BENCH_KEYS").ok().map(|keys| keys.parse().unwrap());
    for keys in given.map_or(vec![1 << 16, 1 << 20, 1 << 24], |keys| vec![keys]) {
        let cluster = Cluster::start(2);
        let records = Records::from_pairs((0..keys).map(|n| (key(n), format!("{n:016x}"))));
        runtime.block_on(cluster.client().publish_records("d", records.unwrap())).unwrap();
        let gateway = cluster.gateway(&[]);
        latency(runtime, &cluster, &gateway, keys);
        crowd(runtime, &gateway, keys);
    }
}

fn key(n: usize) -> String {
    format!("key{n}")
}

async fn look_up(gateway: &Gateway, n: usize) {
    let request = gateway.request(Method::GET, &format!("/records/d/{}", key(n)));
    assert_eq!(Reply::to(request).await.json()["values"][0], format!("{n:016x}"));
}

/// A lookup includes a wait that ends on a whole millisecond, so the best times would show luck.
fn latency(runtime: &Runtime, cluster: &Cluster, gateway: &Gateway, keys: usize) {
    let records = runtime.block_on(cluster.client().records("d")).unwrap().follow();
    let mut direct = Vec::new();
    let mut relayed = Vec::new();
    for _ in 0..LOOKUPS {
        let n = rand::random_range(0..keys);
        direct.push(seconds(|| runtime.block_on(records.lookup(&key(n))).unwrap().unwrap()));
        relayed.push(seconds(|| runtime.block_on(look_up(gateway, n))));
    }
    let [direct, relayed] = [direct, relayed].map(median_ms);
    row(
        &format!("One lookup among {keys} keys: through the gateway - through the SDK"),
        "<= 1 ms",
        format!("**{:.2} ms** ({relayed:.2} ms - {direct:.2} ms)", relayed - direct),
    );
}

fn median_ms(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2] * 1e3
}

fn crowd(runtime: &Runtime, gateway: &Gateway, keys: usize) {
    let rate = |callers| runtime.block_on(lookups_a_second(gateway, keys, callers));
    let mut one = 0.0_f64;
    let mut many = 0.0_f64;
    for _ in 0..ROUNDS {
        one = one.max(rate(1));
        many = many.max(rate(CALLERS));
    }
    row(
        &format!("Lookups a second among {keys} keys: {CALLERS} callers / 1 caller"),
        ">= 10",
        format!("**{:.1}** ({many:.0} / {one:.0})", many / one),
    );
}

async fn lookups_a_second(gateway: &Gateway, keys: usize, callers: usize) -> f64 {
    let started = Instant::now();
    let caller = async |_| {
        let mut answered = 0;
        while started.elapsed() < ROUND {
            look_up(gateway, rand::random_range(0..keys)).await;
            answered += 1;
        }
        answered
    };
    let answered: u32 = join_all((0..callers).map(caller)).await.into_iter().sum();
    f64::from(answered) / started.elapsed().as_secs_f64()
}
