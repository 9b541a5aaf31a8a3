//! What a seal costs a publisher, and a lookup of one key, among a million records.

use std::{hint::black_box, process::Stdio, thread, time::Instant};

use blindsum_core::internal::seal::DatasetKey;
use blindsum_sdk::{Client, Replica};
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, Proxy, peak_of},
    overhead::cpu_micros,
    ratio, row, seconds,
};

const KEYS: usize = 1_000_000;
const FEW_KEYS: usize = 10_000;
const LOOKUPS: usize = 500;
const ROUNDS: usize = 6;

/// The customers that share the lookups of a round.
#[derive(Clone, Copy)]
struct Load {
    tokens: usize,
    quota: &'static str,
}

const BUSY: Load = Load { tokens: 1, quota: "10000/day" };

/// A quota under 100 is never debited ahead, so these cost what a token that is seldom used does.
const SPARSE: Load = Load { tokens: 6, quota: "99/day" };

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

    // A value of 16 bytes is sealed in 48, so the scan is longer too. Keys alone do not grow.
    compare_lookups(runtime, &cluster, "a million with values", "", BUSY);
    publish_both(&cluster, (0..KEYS).map(|n| format!("key{n}\n")).collect());
    compare_lookups(runtime, &cluster, "a million without values", "<= 2 ms", BUSY);
    publish_both(&cluster, lines(0..FEW_KEYS));
    compare_lookups(runtime, &cluster, "10,000 with values", "<= 2 ms", BUSY);
    compare_lookups(runtime, &cluster, "those, with a commit for each debit", "", SPARSE);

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

fn publish_both(cluster: &Cluster, list: String) {
    cluster.write("list.csv", list);
    publish(cluster, &["plain", "--records"]);
    publish(cluster, &["sealed", "--seal", "seal.key"]);
}

fn compare_lookups(runtime: &Runtime, cluster: &Cluster, list: &str, target: &str, load: Load) {
    let mut best = [f64::MAX; 2];
    for place in [0, 1].repeat(ROUNDS) {
        let cpu = runtime.block_on(cpu_of_a_lookup(cluster, ["sealed", "plain"][place], load));
        best[place] = best[place].min(cpu);
    }
    let [sealed, plain] = best.map(|micros| micros / 1e3);
    let work = format!("A sealed lookup among {list}: more CPU, of the reader and both replicas");
    row(&work, target, format!("**{:.2} ms** ({sealed:.2} ms - {plain:.2} ms)", sealed - plain));
}

/// In microseconds.
async fn cpu_of_a_lookup(cluster: &Cluster, dataset: &str, load: Load) -> f64 {
    let [own, mirror] = &cluster.replicas[..] else { unreachable!() };
    let mut handles = Vec::new();
    for _ in 0..load.tokens {
        let token = own.operate(&["token", "create", "--role", "read", "--quota", load.quota]).ok();
        let replicas = [Replica::new(&own.url).token(token.text()), Replica::new(&mirror.url)];
        handles.push(Client::new(replicas).unwrap().records(dataset).await.unwrap());
    }
    let processes = [std::process::id(), own.pid(), mirror.pid()];
    let before: f64 = processes.map(cpu_micros).iter().sum();
    for records in handles.iter().cycle().take(LOOKUPS) {
        assert!(records.lookup("key7").await.unwrap().is_some());
    }
    (processes.map(cpu_micros).iter().sum::<f64>() - before) / LOOKUPS as f64
}
