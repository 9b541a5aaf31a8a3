//! The time and memory of publishing a long list, which is piped in as `KEY:value` lines.

use std::{
    io::{BufWriter, Write},
    process::Stdio,
    time::Instant,
};

use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, peak_of},
    ratio, row,
};

const RECORDS: u64 = 1 << 24;

pub fn run(_: &Runtime) {
    let (small_time, small_peak) = publish(RECORDS);
    let (large_time, large_peak) = publish(10 * RECORDS);
    row("`publish` of 2^24 records: peak memory", "< 512 MiB", format!("**{small_peak:.0} MiB**"));
    row("The same for ten times as many", "< 512 MiB", format!("**{large_peak:.0} MiB**"));
    row("Time for ten times as many / for 2^24", "10", ratio(large_time, small_time));
}

/// The seconds that it takes, and the publisher's peak in MiB.
fn publish(records: u64) -> (f64, f64) {
    let cluster = Cluster::start(1);
    let mut command = cluster.command();
    command.args(["publish", "d", "-", "--records"]);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    let started = Instant::now();
    let mut child = command.spawn().unwrap();
    let mut lines = BufWriter::new(child.stdin.take().unwrap());
    std::thread::spawn(move || {
        for n in 0..records {
            writeln!(lines, "{:016X}:{n:016}", n.wrapping_mul(0x9e37_79b9_7f4a_7c15)).unwrap();
        }
    });
    let peak = peak_of(child);
    let seconds = started.elapsed().as_secs_f64();
    assert_eq!(cluster.run(&["ls", "--json"]).ok().json()["datasets"][0]["files"], records);
    (seconds, peak)
}
