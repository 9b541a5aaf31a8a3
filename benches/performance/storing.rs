//! Publishing and streaming, beside SQLite used directly.

use std::{hint::black_box, path::Path};

use blindsum_core::{Digest, upload::CHUNK_BYTES};
use blindsum_sdk::Files;
use rusqlite::Connection;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, MIB, memory},
    data::{files, stocked},
    race, ratio, row, seconds,
    serving::{ask, whole_query},
};

pub fn run(runtime: &Runtime) {
    let publish = |count, size| {
        let cluster = Cluster::start(1);
        let all = Files::from_iter(files(count, size));
        seconds(|| runtime.block_on(cluster.client().publish("d", all)).unwrap())
    };
    let times = [(); 3].map(|()| [bare_inserts(), publish(1024, MIB), publish(MIB, 1024)]);
    let [bare, large, small] =
        [0, 1, 2].map(|n| times.iter().map(|round| round[n]).fold(f64::MAX, f64::min));
    row(
        "`publish` of 1,024 x 1 MiB: time of bare SQLite inserts / ours",
        ">= 0.6",
        ratio(bare, large),
    );
    row("`publish` of 2^20 x 1 KiB: time / that of 1,024 x 1 MiB", "<= 5", ratio(small, large));

    let (mut cluster, version) = stocked(runtime, 1, &["--cache", "256MiB"], 1024, MIB);
    let publishing = memory(cluster.replicas[0].pid(), "VmHWM").unwrap();
    cluster.replicas[0].stop("TERM");
    cluster.replicas[0].resume();
    let replica = &cluster.replicas[0];
    let body = whole_query(version);
    let [bare, ours] = race(
        8,
        [&|| bare_read(&replica.database()), &|| runtime.block_on(ask(replica, body.clone()))],
    );
    row(
        "A scan of 4 times the cache: time of a bare SQLite read / ours",
        ">= 0.4",
        ratio(bare, ours),
    );
    let over = memory(replica.pid(), "VmHWM").unwrap() - 256.0;
    row("Peak memory over the cache, in that scan", "<= 128 MiB", format!("**{over:.0} MiB**"));
    row(
        "A replica's peak memory while 1,024 x 1 MiB is published",
        "",
        format!("{publishing:.0} MiB"),
    );
}

/// Inserts a replica's chunks with its page size and durability, 16 MiB to a transaction.
fn bare_inserts() -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let all = files(1024, MIB);
    let chunks = all.iter().flat_map(|(_, content)| content.chunks(CHUNK_BYTES));
    let chunks: Vec<_> = chunks.map(|chunk| (Digest::of(chunk), chunk)).collect();
    let mut db = Connection::open(folder.path().join("bare.db")).unwrap();
    db.execute_batch(
        "PRAGMA page_size = 65536; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         CREATE TABLE chunks (id INTEGER PRIMARY KEY, hash BLOB NOT NULL UNIQUE, data BLOB NOT NULL)",
    )
    .unwrap();
    let insert = "INSERT INTO chunks (hash, data) VALUES (?, ?)";
    let insert_all = || {
        for batch in chunks.chunks(64) {
            let transaction = db.transaction().unwrap();
            for (hash, data) in batch {
                transaction.execute(insert, (hash.as_bytes(), data)).unwrap();
            }
            transaction.commit().unwrap();
        }
    };
    seconds(insert_all)
}

fn bare_read(path: &Path) {
    let db = Connection::open(path).unwrap();
    let mut statement = db.prepare("SELECT data FROM chunks").unwrap();
    let mut rows = statement.query([]).unwrap();
    while let Some(row) = rows.next().unwrap() {
        black_box(row.get_ref(0).unwrap().as_blob().unwrap());
    }
}
