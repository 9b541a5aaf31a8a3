//! Whether a replica can tell functions apart by when the first query comes, or the reader hangs up.

use std::{fs, process::Stdio, time::Duration};

use blindsum_sdk::{Files, records::Records, table::Table};
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, Moment, Replica, TOKEN, Tap, Trick, certify},
    row,
};

const SERIES: usize = 50_000;
const FILES: usize = 200_000;
const KEYS: usize = 16_384;
const ROUNDS: usize = 15;

pub fn run(runtime: &Runtime) {
    let cluster = Cluster::start(2);
    stock(runtime, &cluster);
    let weights = (0..SERIES).map(|n| format!("series{n},0.{n}1\n"));
    cluster.write("all.csv", weights.collect::<String>());
    let half_unknown = (0..SERIES).map(|n| format!("series{},0.{n}1\n", 2 * n));
    cluster.write("half.csv", half_unknown.collect::<String>());
    cluster.write("one.csv", "SERIES7,1\n");
    cluster.write("wrong.csv", "SERIEZ7,1\n");
    cluster.write("hits.txt", (0..KEYS).map(|n| format!("key{n}\n")).collect::<String>());

    let sums = [
        ("one weight", "sum t --weights one.csv"),
        ("the same again", "sum t --weights one.csv"),
        ("every weight, in lower case", "sum t --weights all.csv"),
        ("an unknown series", "sum t --weights wrong.csv"),
        ("half of them unknown, and skipped", "sum t --weights half.csv --unknown skip"),
    ];
    compare(&cluster, None, "`sum` over 50,000 series", &sums);
    let gets = [
        ("an empty file", "get f file7"),
        ("the same again", "get f file7"),
        ("the longest file", "get f long"),
        ("an unknown name", "get f flie199999"),
    ];
    compare(&cluster, None, "`get` among 200,000 files", &gets);
    let lookups = [
        ("one absent key", "lookup r absent --pad-to 16384"),
        ("the same again", "lookup r absent --pad-to 16384"),
        ("16,384 that are found", "lookup r --keys hits.txt --pad-to 16384"),
    ];
    compare(&cluster, None, "`lookup` padded to 16,384", &lookups);
    leave_a_body_unread(&cluster);
    stall_a_handshake(&gets);
    unseal(runtime);
}

fn unseal(runtime: &Runtime) {
    let cluster = Cluster::sealing();
    runtime.block_on(cluster.publish_spoilt("s"));
    cluster.write("repeats.txt", "+1555\n".repeat(64));
    let lookups = [
        ("a hit", "lookup s +1555 --pad-to 64"),
        ("the same again", "lookup s +1555 --pad-to 64"),
        ("a miss", "lookup s +44 --pad-to 64"),
        ("64 repeats", "lookup s --keys repeats.txt --pad-to 64"),
        ("a key that is not of the type", "lookup s nobody --pad-to 64"),
        ("a spoilt entry", "lookup s +1666 --pad-to 64"),
    ];
    compare(&cluster, None, "A sealed `lookup`, padded to 64", &lookups);
}

/// Eight sums make a query that is larger than the buffers of a socket.
fn leave_a_body_unread(cluster: &Cluster) {
    cluster.write("eight.csv", "series,a,b,c,d,e,f,g,h\nSERIES7,1,2,3,4,5,6,7,8\n");
    cluster.write("wrong8.csv", "series,a,b,c,d,e,f,g,h\nSERIEZ7,1,2,3,4,5,6,7,8\n");
    cluster.run(&["sum", "t", "--weights", "eight.csv", "--report", "report.json"]).ok();
    let report: serde_json::Value = serde_json::from_slice(&cluster.read("report.json")).unwrap();
    let trick = Trick::RepliesUnread(report["received_bytes"].as_u64().unwrap() as usize / 2);
    let sums = [
        ("a known series", "sum t --weights eight.csv"),
        ("an unknown series", "sum t --weights wrong8.csv"),
    ];
    compare(cluster, Some(trick), "`sum`, where a replica replies without reading", &sums);
}

fn stall_a_handshake(gets: &[(&str, &str)]) {
    let mut secured = Replica::stopped(&["--tls-cert", "cert.pem", "--tls-key", "key.pem"]);
    let authority = certify("127.0.0.1", secured.folder.path());
    secured.resume();
    let cluster = Cluster::of(vec![secured, Replica::start(&[])]);
    let replica = |url| blindsum_sdk::Replica::new(url).token(TOKEN).ca(authority.clone());
    let client = blindsum_sdk::Client::new(cluster.urls().into_iter().map(replica)).unwrap();
    Runtime::new().unwrap().block_on(client.publish("f", folder())).unwrap();
    let trick = Some(Trick::StallsHandshakes);
    compare(&cluster, trick, "`get`, where a replica stalls a handshake", &gets[2..]);
}

fn folder() -> Files {
    let mut files = Files::from_iter((0..FILES).map(|n| (format!("file{n}"), "")));
    files.add("long", vec![7; 9 << 20]);
    files
}

fn stock(runtime: &Runtime, cluster: &Cluster) {
    let client = cluster.client();
    let mut table = Table::new("row", (0..64).map(|row| row.to_string()));
    for series in 0..SERIES {
        table.add(format!("SERIES{series}"), (0..64).map(|row| row + series as i64)).unwrap();
    }
    runtime.block_on(client.publish_table("t", table)).unwrap();
    runtime.block_on(client.publish("f", folder())).unwrap();
    let records = Records::from_pairs((0..1 << 20).map(|n| (format!("key{n}"), "value"))).unwrap();
    runtime.block_on(client.publish_records("r", records)).unwrap();
}

/// Runs the command `lines` in turns, and prints the median times of each.
fn compare(cluster: &Cluster, trick: Option<Trick>, what: &str, lines: &[(&str, &str)]) {
    let tap = Tap::playing(trick, &cluster.replicas[0].url);
    let mut times = vec![[Vec::new(), Vec::new()]; lines.len()];
    for _ in 0..ROUNDS {
        for ((_, line), [to_query, to_hang_up]) in lines.iter().zip(&mut times) {
            let (first, last) = watch(cluster, &tap, line);
            to_query.extend(first);
            to_hang_up.push(last);
        }
    }
    for ((name, _), times) in lines.iter().zip(times) {
        let [first, last] = times.map(|mut times| {
            times.sort();
            times.get(ROUNDS / 2).map(|median| median.as_secs_f64() * 1e3)
        });
        let first = first.map(|first| format!("**{first:.1} ms** to the first query, "));
        let measured =
            format!("{}**{:.2} ms** to hang up", first.unwrap_or_default(), last.unwrap());
        row(&format!("{what}: {name}"), "alike, within noise", measured);
    }
}

/// The time from connecting to the first query, unless TLS hides that, and from the last reply to
/// the last hang-up.
fn watch(cluster: &Cluster, tap: &Tap, line: &str) -> (Option<Duration>, Duration) {
    let mut command = cluster.command();
    command.env("BLINDSUM_REPLICAS", format!("{},{}", tap.url, cluster.replicas[1].url));
    let authority = cluster.replicas[0].folder.path().join("ca.pem");
    if fs::exists(&authority).unwrap() {
        command.env("SSL_CERT_FILE", authority);
    }
    command.args(line.split(' ')).stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap();
    let moments = tap.until_closed(Duration::from_secs(10)).unwrap();
    let when = |wanted| moments.iter().filter(move |seen| seen.0 == wanted).map(|seen| seen.1);
    let connected = when(Moment::Connected).min().unwrap();
    let to_query = when(Moment::Queried).min().map(|queried| queried - connected);
    let to_hang_up = when(Moment::HungUp).max().unwrap() - when(Moment::Replied).max().unwrap();
    (to_query, to_hang_up)
}
