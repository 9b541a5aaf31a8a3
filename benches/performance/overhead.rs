//! What a query costs a replica outside its scan, beside the release that `BLINDSUM_RELEASE` names.
//!
//! The queries have a coefficient for every bucket, over an empty window. So they take the whole
//! path of a lookup, and scan nothing.

use std::{env, ffi::OsStr, fs, process::Command, time::Duration};

use blindsum_core::{Field, internal::Description, protocol::BINARY};
use bytes::Bytes;
use futures_util::future::join_all;
use reqwest::Method;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, Replica, Reply},
    data::query,
    row,
};

const KEYS: u64 = 1_000_000;
const QUERIES: usize = 32_000;
const ROUNDS: usize = 3;

/// Long enough for the request log to be written.
const SETTLING: Duration = Duration::from_millis(600);

/// Linux counts a process's time in hundredths of a second.
const MICROS_IN_TICK: f64 = 1e4;

pub fn run(runtime: &Runtime) {
    let work = "CPU for a query outside its scan / the release's";
    let Some(release) = env::var_os("BLINDSUM_RELEASE") else {
        return row(work, "<= 0.5", "not run: set `BLINDSUM_RELEASE` to a release's binary".into());
    };
    let cluster = Cluster::of(vec![Replica::start(&[]), started_from(&release)]);
    cluster.write("list.txt", (0..KEYS).map(|n| format!("{n:016X}:{n:016}\n")).collect::<String>());
    let published = cluster.run(&["publish", "d", "list.txt", "--records"]).ok();
    let body = runtime.block_on(empty_query(&cluster.replicas[0], published.text().trim()));
    let binaries = [env!("CARGO_BIN_EXE_blindsum").as_ref(), &*release];
    let tokens = [0, 1].map(|n| read_token(binaries[n], &cluster.replicas[n]));

    for readers in [1, 32] {
        for (has_token, sent) in [(false, "no token"), (true, "a token")] {
            let mut best = [f64::MAX; 2];
            for n in [0, 1].repeat(ROUNDS) {
                let token = has_token.then_some(tokens[n].as_str());
                let asking = micros_each(&cluster.replicas[n], &body, token, readers);
                best[n] = best[n].min(runtime.block_on(asking));
            }
            let [ours, theirs] = best;
            let measured = format!("**{:.2}** ({ours:.0} µs / {theirs:.0} µs)", ours / theirs);
            row(&format!("{work}, {readers} at once, {sent}"), "<= 0.5", measured);
        }
    }
}

fn started_from(binary: &OsStr) -> Replica {
    let mut replica = Replica::stopped(&[]);
    replica.resume_as(Command::new(binary));
    replica
}

/// A token that the database holds. The replica's own `binary` makes it, so the schema stays as it is.
fn read_token(binary: &OsStr, replica: &Replica) -> String {
    let mut command = Command::new(binary);
    command.args(["token", "create", "--role", "read", "--name", "reader", "--db"]);
    let output = command.arg(replica.database()).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap().trim().into()
}

async fn empty_query(replica: &Replica, version: &str) -> Bytes {
    let request = replica.request(Method::GET, &format!("/datasets/d/versions/{version}"));
    let header =
        Description::parse(Reply::to(request.header("accept", BINARY)).await.body).unwrap();
    let shape = (header.dimensions().file_count(), 0);
    query(header.version(), Field::GF2, shape, 1, false).encode().unwrap().into()
}

async fn micros_each(replica: &Replica, body: &Bytes, token: Option<&str>, readers: usize) -> f64 {
    let reader = async |_| {
        for _ in 0..QUERIES / readers {
            let mut request = replica.binary_query(body.clone());
            if let Some(token) = token {
                request = request.bearer_auth(token);
            }
            assert_eq!(Reply::to(request).await.status, 200);
        }
    };
    let before = cpu_micros(replica.pid());
    join_all((0..readers).map(reader)).await;
    tokio::time::sleep(SETTLING).await;
    (cpu_micros(replica.pid()) - before) / QUERIES as f64
}

/// The time that a process has spent on a processor, in its own code and in the kernel.
pub fn cpu_micros(pid: u32) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    let (_, after_name) = stat.rsplit_once(')').unwrap();
    // `utime` and `stime` are the 12th and 13th fields after the name.
    let times = after_name.split_whitespace().skip(11).take(2);
    times.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() * MICROS_IN_TICK
}
