//! The time and peak memory of importing large tables: `cargo bench --bench import`.
//!
//! Each shape is run at a quarter, a half and its full size, so that the time for a cell shows
//! whether import is linear. Each run has a process of its own, since a peak never falls.

mod common;

use std::{env, process::Command, time::Instant};

use anyhow::{Result, ensure};
use blindsum_sdk::table::import::{self, Options, Orientation};
use common::{MIB, memory, prices::write_csv};

fn main() -> Result<()> {
    if let [_, flag, path, layout] = env::args().collect::<Vec<_>>().as_slice()
        && flag == "--measure"
    {
        return measure(path, layout);
    }
    println!(" series    rows  series in  seconds  ns/cell  stored MiB  peak MiB  allowed MiB");
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("table.csv");
    for layout in ["columns", "rows"] {
        let long = [25_000, 50_000, 100_000].map(|rows| (1_000, rows));
        let wide = [50_000, 100_000, 200_000].map(|series| (series, 50));
        for (series, rows) in long.into_iter().chain(wide) {
            let (across, down) = if layout == "columns" { (series, rows) } else { (rows, series) };
            write_csv(&path, across, down)?;
            let mut run = Command::new(env::current_exe()?);
            ensure!(
                run.arg("--measure").arg(&path).arg(layout).status()?.success(),
                "a run failed"
            );
        }
    }
    Ok(())
}

fn measure(path: &str, layout: &str) -> Result<()> {
    let mut options = Options::default();
    options.series = if layout == "rows" { Orientation::Rows } else { Orientation::Columns };
    let start = Instant::now();
    let (table, import::Summary { series, rows, .. }) = import::read_table(path, &options)?;
    let stored = table.manifest()?.total_bytes() as f64 / MIB as f64;
    let seconds = start.elapsed().as_secs_f64();

    let each = seconds * 1e9 / (series * rows) as f64;
    let peak = memory(std::process::id(), "VmHWM").map_or("-".into(), |peak| format!("{peak:.0}"));
    let allowed = 2.0 * stored + 128.0;
    println!(
        "{series:>7} {rows:>7} {layout:>10} {seconds:>8.2} {each:>8.0} {stored:>11.0} {peak:>9} \
         {allowed:>12.0}"
    );
    Ok(())
}
