//! What must not grow with the data, or only in proportion to it.

use std::{fs, process::Stdio};

use blindsum_core::{Field, Kernel};
use blindsum_sdk::Files;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, MIB, Proxy, Replica, noise, peak_memory},
    data::{GIB, Warm, files, stocked},
    race, ratio, row, seconds,
};

pub fn run(runtime: &Runtime) {
    let (mut small, small_version) = stocked(runtime, 1, &[], 1024, MIB);
    let (mut large, large_version) = stocked(runtime, 1, &[], 10 * 1024, MIB);
    let engines = [(&small, small_version), (&large, large_version)].map(|(cluster, version)| {
        Warm::new(runtime, &cluster.replicas[0], version, Kernel::best())
    });
    let [one, ten] = engines.each_ref().map(|engine| engine.scanner(Field::GF2, 1, false));
    let [one, ten] = race(10, [&{ one }, &{ ten }]);
    row("A warm scan: time for 10 GiB / for 1 GiB", "10", ratio(ten, one));
    drop(engines);

    let start = |replica: &mut Replica| {
        replica.stop("TERM");
        seconds(|| replica.resume())
    };
    let starts = [(); 10].map(|()| [start(&mut small.replicas[0]), start(&mut large.replicas[0])]);
    let [one, ten] = [0, 1].map(|n| starts.iter().map(|round| round[n]).fold(f64::MAX, f64::min));
    row("Start-up: time with 10 GiB / with 1 GiB", "1", ratio(ten, one));
    drop((small, large));

    let (cluster, _) = stocked(runtime, 2, &[], 1, GIB);
    client_memory(&cluster, "a 1 GiB file", "<= 128 MiB", GIB);
    let (cluster, _) = stocked(runtime, 2, &[], MIB, 1024);
    client_memory(&cluster, "one of 2^20 files", "<= 256 MiB", 1024);
    replace_one_file(runtime, cluster.proxied());
}

fn client_memory(cluster: &Cluster, what: &str, target: &str, size: usize) {
    let peak = peak_memory(
        cluster.command().args(["get", "d", "0000000", "-o", "out"]).stderr(Stdio::null()),
    );
    assert!(cluster.read("out") == files(1, size)[0].1);
    row(&format!("Peak memory of `blindsum get` for {what}"), target, format!("**{peak:.0} MiB**"));
}

fn replace_one_file(runtime: &Runtime, mut cluster: Cluster) {
    let stored = |cluster: &Cluster| {
        let db = rusqlite::Connection::open(cluster.replicas[0].database()).unwrap();
        db.query_one("SELECT sum(length(data)) FROM chunks", [], |row| row.get::<_, i64>(0))
            .unwrap()
    };
    let before = stored(&cluster);
    let mut all = files(MIB, 1024);
    all[MIB / 3].1 = noise(9, 1024).into();
    let published = runtime
        .block_on(cluster.builder_for([0]).build().unwrap().publish("d", Files::from_iter(all)));
    let sent: usize =
        cluster.proxies.iter().flat_map(Proxy::take).map(|exchange| exchange.request.len()).sum();
    let chunks = published.unwrap().sent_bytes >> 10;
    let grown = (stored(&cluster) - before) >> 10;
    cluster.replicas[0].stop("TERM");
    let whole = fs::metadata(cluster.replicas[0].database()).unwrap().len() >> 20;
    let measured = format!(
        "**{chunks} KiB** of chunks in {} KiB of requests; **{grown} KiB** more in {whole} MiB",
        sent >> 10
    );
    row("Replacing one of 2^20 x 1 KiB: sent; stored", "the file and one page", measured);
}
