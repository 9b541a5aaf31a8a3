//! Whole commands on tables: publishing a CSV beside pandas, and a sum beside the scan in it.

use std::{path::Path, process::Command};

use blindsum_core::{Field, Kernel};
use blindsum_sdk::table::Table;
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, noise, prices::write_csv},
    data::Warm,
    race, ratio, row, seconds,
};

/// Prints the seconds that reading takes, without Python's start or the import of pandas.
const READ_CSV: &str = "import sys, time, pandas
started = time.perf_counter()
table = pandas.read_csv(sys.argv[1])
print(time.perf_counter() - started)";

const SERIES: u64 = 512;
const ROWS: usize = 131_072;

pub fn run(runtime: &Runtime) {
    publish();
    top_three(runtime);
}

fn publish() {
    let work = "`publish` of a CSV of 1,000 x 25,000 prices: time / `pandas.read_csv`";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("prices.csv");
    write_csv(&path, 1000, 25_000).unwrap();
    let mut ours = f64::MAX;
    let mut theirs = f64::MAX;
    for _ in 0..5 {
        let Some(reading) = pandas_seconds(&path) else {
            return row(work, "<= 2.5", "not run: it needs `python3` with pandas".into());
        };
        theirs = theirs.min(reading);
        let cluster = Cluster::start(1);
        ours = ours.min(seconds(|| cluster.run(&["publish", "d", path.to_str().unwrap()]).ok()));
    }
    row(work, "<= 2.5", ratio(ours, theirs));
}

fn pandas_seconds(path: &Path) -> Option<f64> {
    let output = Command::new("python3").args(["-c", READ_CSV]).arg(path).output().ok()?;
    str::from_utf8(&output.stdout).ok()?.trim().parse().ok()
}

fn top_three(runtime: &Runtime) {
    let cluster = Cluster::start(2);
    let published = runtime.block_on(cluster.client().publish_table("d", nine_digit_table()));
    let version = published.unwrap().version;
    let weights: String = (0..SERIES).map(|n| format!("s{n},0.{:04}\n", n * 19 + 1)).collect();
    cluster.write("weights.csv", format!("series,weight\n{weights}"));

    let sum = || {
        let ran = cluster.run(&["sum", "d", "--weights", "weights.csv", "--top", "3"]).ok();
        assert_eq!(ran.text().lines().count(), 4);
    };
    let warm = Warm::new(runtime, &cluster.replicas[0], version, Kernel::best());
    let [sum, scan] = race(40, [&sum, &warm.scanner(Field::P127, 1, false)]);
    row(
        "A whole `sum --top 3` over 512 series of 131,072 rows: time / one replica's scan",
        "<= 2.5",
        ratio(sum, scan),
    );
}

fn nine_digit_table() -> Table {
    let mut table = Table::new("item", (0..ROWS).map(|n| format!("item{n}")));
    for series in 0..SERIES {
        let bytes = noise(series, ROWS * size_of::<i32>());
        let values = bytes.as_chunks().0.iter().map(|&bytes| i32::from_le_bytes(bytes) / 4);
        table.add(format!("s{series}"), values).unwrap();
    }
    table
}
