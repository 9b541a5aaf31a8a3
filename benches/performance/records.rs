//! Lookups among 2^24 records of 33 bytes: their bytes, their scans and their updates.

use std::{hint::black_box, process::Stdio, sync::Arc};

use blindsum_core::{
    Field, Kernel, Query,
    internal::{Split, dpf::Key},
};
use blindsum_sdk::records::Records;
use reqwest::Method;
use tokio::runtime::Runtime;

use crate::{
    baseline::fastest_read,
    common::{
        Cluster, Proxy, Replica,
        chart::{COLOURS, Chart},
    },
    data::Warm,
    race, ratio, row,
    scans::kernels,
    seconds,
};

const RECORDS: usize = 1 << 24;
const ROUNDS: usize = 25;

/// The groups of a split query for 1,024 keys.
const GROUPS: u32 = 556;

fn key(n: usize) -> String {
    format!("key{n}")
}

/// With its size and its key's fingerprint, it makes an entry of 33 bytes.
fn value(n: usize) -> String {
    format!("{n:016x}")
}

pub fn records() -> Records {
    Records::from_pairs((0..RECORDS).map(|n| (key(n), value(n)))).unwrap()
}

pub fn run(runtime: &Runtime) {
    let records = records();
    let direct = Cluster::of((0..2).map(|_| Replica::start(&[])).collect());
    let published = runtime.block_on(direct.client().publish_records("d", records)).unwrap();
    for kernel in kernels() {
        scans(runtime, &Warm::new(runtime, &direct.replicas[0], published.version, kernel), kernel);
    }
    let times = commands(&direct);

    let mut proxied = direct.proxied();
    let bytes = bodies(&proxied);
    draw(&times, &bytes);
    republish(runtime, &proxied);
    proxied.proxies.clear();
    edit(runtime, &proxied);
}

fn scans(runtime: &Runtime, warm: &Warm, kernel: Kernel) {
    let slabs = warm.slabs();
    let read = fastest_read(&slabs);
    let mut split = Query::clone(&warm.query(Field::GF2, 3, false));
    split.split = Some(Split::new([7; 32], GROUPS));
    let files = split.rows.files();
    let split = Arc::new(split);
    let [short, _] = Key::pair(files, Some(7), &[7; 32]);

    let one = warm.scanner(Field::GF2, 1, false);
    let batch = || runtime.block_on(warm.answer(&split));
    let expand = || drop(black_box(short.expand(files)));
    let [one, batch, expand, read] = race(ROUNDS, [&one, &batch, &expand, &read]);
    row(&format!("One key, {kernel}: scan / read"), "<= 1.3", ratio(one, read));
    row(&format!("1,024 keys, {kernel}: scan / read"), "<= 4", ratio(batch, read));
    let share = format!("**{:.2}%** ({:.0} µs)", 100.0 * expand / one, expand * 1e6);
    row(&format!("Expanding a `dpf` key / the scan, {kernel}"), "< 5%", share);
}

/// 1, 2, 4 and so on, up to 16,384.
fn batch_sizes() -> impl Iterator<Item = usize> {
    (0..=14).map(|power| 1 << power)
}

/// Runs `blindsum lookup` for a number of `keys`, of which every other one is absent.
fn look_up(cluster: &Cluster, keys: usize, flags: &[&str]) {
    let file = format!("{keys}.txt");
    if !cluster.path(&file).exists() {
        let lines = (0..keys).map(|n| key(n * 997 + n % 2 * RECORDS) + "\n");
        cluster.write(&file, lines.collect::<String>());
    }
    let mut command = cluster.command();
    command.args(["lookup", "d", "--keys", &file]).args(flags).stderr(Stdio::null());
    let found = command.output().unwrap().stdout;
    assert_eq!(str::from_utf8(&found).unwrap().lines().count(), 1 + keys.div_ceil(2));
}

/// The time of the whole command for each size of batch.
fn commands(cluster: &Cluster) -> Vec<f64> {
    let [one, batch] =
        race(ROUNDS, [&|| look_up(cluster, 1, &[]), &|| look_up(cluster, 1024, &[])]);
    row("A whole `lookup`: time for 1,024 keys / for one", "<= 6", ratio(batch, one));
    batch_sizes().map(|keys| race(5, [&|| look_up(cluster, keys, &[])])[0]).collect()
}

/// The bodies that each proxy has passed since the last call, in both directions.
fn moved(cluster: &Cluster) -> usize {
    let exchanges = cluster.proxies.iter().flat_map(Proxy::take);
    exchanges.map(|exchange| exchange.request.len() + exchange.reply.len()).sum()
}

/// All the bodies of a first-time reader, for each size of batch.
fn bodies(cluster: &Cluster) -> Vec<f64> {
    let first_time = |keys: usize, flags: &[&str]| {
        look_up(cluster, keys, flags);
        moved(cluster) as f64
    };
    let kib = |bytes: f64| format!("**{:.1} KiB**", bytes / 1024.0);
    row("One key: all bodies", "<= 52 KiB", kib(first_time(1, &[])));
    row("One key with `dpf`: all bodies", "<= 18 KiB", kib(first_time(1, &["--scheme", "dpf"])));
    let batch = first_time(1024, &[]) / f64::from(1 << 20);
    row("1,024 keys: all bodies", "<= 22 MiB", format!("**{batch:.1} MiB**"));
    batch_sizes().map(|keys| first_time(keys, &[])).collect()
}

fn republish(runtime: &Runtime, cluster: &Cluster) {
    let changed = |n: usize| if n == 5 { "another value".into() } else { value(n) };
    let records = Records::from_pairs((0..RECORDS).map(|n| (key(n), changed(n)))).unwrap();
    runtime.block_on(cluster.client().publish_records("d", records)).unwrap();
    let each = format!("**{} KiB**", moved(cluster) / 2 / 1024);
    row("Publishing again with one record changed: bodies for each replica", "< 256 KiB", each);
}

fn edit(runtime: &Runtime, cluster: &Cluster) {
    look_up(cluster, 1, &[]);
    let mut after = f64::MAX;
    let mut usual = f64::MAX;
    for round in 0..10 {
        for replica in &cluster.replicas {
            let put = replica.call(Method::PUT, "/datasets/d/records/key5", value(round));
            assert_eq!(runtime.block_on(put).status, 200);
        }
        after = after.min(seconds(|| look_up(cluster, 1, &[])));
        usual = usual.min(seconds(|| look_up(cluster, 1, &[])));
    }
    row(
        "The first lookup after one record changed: time / that of the next",
        "",
        ratio(after, usual),
    );
}

/// Both have a logarithmic axis: the time on the left, and the bytes on the right.
fn draw(times: &[f64], bytes: &[f64]) {
    let mut chart =
        Chart::new(720, 400, "One lookup command among 2^24 records, with two replicas");
    let x = |power: usize| 80.0 + 40.0 * power as f64;
    let y = |decades: f64| 340.0 - 70.0 * decades;
    let time_marks = ["1 ms", "10 ms", "100 ms", "1 s", "10 s"];
    let byte_marks = ["10 kB", "100 kB", "1 MB", "10 MB", "100 MB"];
    for (decade, (time, size)) in time_marks.into_iter().zip(byte_marks).enumerate() {
        let level = y(decade as f64);
        chart.line(&[(x(0), level), (x(14), level)], "#e5e7eb", 1.0);
        chart.text(
            (x(0) - 10.0, level + 4.0),
            &format!("text-anchor='end' fill='{}'", COLOURS[0]),
            time,
        );
        chart.text((x(14) + 10.0, level + 4.0), &format!("fill='{}'", COLOURS[1]), size);
    }
    for (power, keys) in batch_sizes().enumerate().step_by(2) {
        chart.text((x(power), 360.0), "text-anchor='middle'", &keys.to_string());
    }
    chart.text((x(7), 384.0), "text-anchor='middle'", "Keys in the lookup");
    for (values, least, colour) in [(times, 1e-3, COLOURS[0]), (bytes, 1e4, COLOURS[1])] {
        let place = |(power, value): (usize, &f64)| (x(power), y((value / least).log10()));
        let points: Vec<_> = values.iter().enumerate().map(place).collect();
        chart.line(&points, colour, 1.5);
        points.into_iter().for_each(|point| chart.dot(point, colour));
    }
    chart.text((x(0), 50.0), &format!("fill='{}'", COLOURS[0]), "Time");
    chart.text((x(2), 50.0), &format!("fill='{}'", COLOURS[1]), "Bytes sent and received");
    chart.save("lookups.svg");
}
