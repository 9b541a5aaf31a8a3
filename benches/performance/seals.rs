//! What a seal costs a publisher, and a lookup of one key, among a million records.

use std::{hint::black_box, process::Stdio, thread, time::Instant};

use blindsum_core::internal::seal::DatasetKey;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, Proxy, peak_of},
    overhead::cpu_micros,
    ratio, row, seconds,
};

const KEYS: usize = 1_000_000;
const FEW_KEYS: usize = 10_000;
const LOOKUPS: usize = 500;

pub fn run(runtime: &Runtime) {
    let cluster = Cluster::sealing();
    let lines = |keys: std::ops::Range<usize>| {
        keys.map(|n| format!("key{n},{n:016}\n")).collect::<String>()
    };
    cluster.write("list.csv", lines(0..KEYS));
    let (plain, _) = publish(&cluster, &["plain", "--records"]);
    let (sealed, peak) = publish(&cluster, &["sealed", "--seal", "seal.key"]);
    let bare = seconds(|| evaluate_on_all_cores(&cluster));
    row(
        "A sealed publish / its bare evaluations and an unsealed one",
        "<= 1.3",
        ratio(sealed, bare + plain),
    );
    row("Its peak memory", "< 512 MiB", format!("**{peak:.0} MiB**"));
    cluster.write("add.csv", lines(KEYS..KEYS + 300));
    let update = seconds(|| {
        cluster.run(&["update", "sealed", "--add", "add.csv", "--seal", "seal.key"]).ok()
    });
    row("An update of 300 keys / that publish", "", ratio(update, sealed));

    // A value of 16 bytes is sealed in 48, so the scan is longer too. In a short list that is nothing.
    cluster.write("list.csv", lines(0..FEW_KEYS));
    publish(&cluster, &["few-plain", "--records"]);
    publish(&cluster, &["few-sealed", "--seal", "seal.key"]);
    for (keys, datasets) in [(FEW_KEYS, ["few-sealed", "few-plain"]), (KEYS, ["sealed", "plain"])] {
        let mut best = [f64::MAX; 2];
        for place in [0, 1].repeat(3) {
            let cpu = runtime.block_on(cpu_of_a_lookup(&cluster, datasets[place]));
            best[place] = best[place].min(cpu);
        }
        let [sealed, plain] = best.map(|micros| micros / 1e3);
        let work =
            format!("A sealed lookup among {keys}: more CPU, of the reader and both replicas");
        let measured = format!("**{:.2} ms** ({sealed:.2} ms - {plain:.2} ms)", sealed - plain);
        row(&work, "<= 2 ms", measured);
    }

    let cluster = cluster.proxied();
    let [sealed, plain] = ["sealed", "plain"].map(|dataset| {
        cluster.run(&["lookup", dataset, "key7"]).ok();
        cluster.proxies.iter().map(Proxy::take).map(|seen| seen.len()).max().unwrap()
    });
    row("Its further round trips", "1", format!("**{}** ({sealed} - {plain})", sealed - plain));
}

/// The seconds that it takes, and the publisher's peak in MiB.
fn publish(cluster: &Cluster, arguments: &[&str]) -> (f64, f64) {
    let mut command = cluster.command();
    command.args(["publish", arguments[0], "list.csv"]).args(&arguments[1..]);
    let started = Instant::now();
    let peak = peak_of(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    (started.elapsed().as_secs_f64(), peak)
}

fn evaluate_on_all_cores(cluster: &Cluster) {
    let key = &DatasetKey::derive(&cluster.seal_key(), "sealed").unwrap();
    let cores = thread::available_parallelism().unwrap().get();
    thread::scope(|scope| {
        for _ in 0..cores {
            scope.spawn(move || {
                (0..KEYS / cores).for_each(|n| drop(black_box(key.evaluate(&n.to_le_bytes()))))
            });
        }
    });
}

/// In microseconds.
async fn cpu_of_a_lookup(cluster: &Cluster, dataset: &str) -> f64 {
    let records = cluster.client().records(dataset).await.unwrap();
    let processes = [std::process::id(), cluster.replicas[0].pid(), cluster.replicas[1].pid()];
    let before: f64 = processes.map(cpu_micros).iter().sum();
    for _ in 0..LOOKUPS {
        assert!(records.lookup("key7").await.unwrap().is_some());
    }
    (processes.map(cpu_micros).iter().sum::<f64>() - before) / LOOKUPS as f64
}
