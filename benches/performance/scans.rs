//! The engine's scans of a warm gibibyte, on one thread.

use blindsum_core::{Digest, Field, Kernel};
use blindsum_sdk::table::Table;
use tokio::runtime::Runtime;

use crate::{
    baseline::fastest_read,
    common::{
        Cluster, MIB, Replica,
        chart::{COLOURS, Chart},
    },
    data::{Warm, stocked},
    race, ratio, row,
};

const ROUNDS: usize = 25;

/// A field, a number of rows, and the most that their scan should take, as a multiple of a read.
type Case = (Field, usize, &'static str);

const LARGE: &[Case] = &[
    (Field::GF2, 1, "1.1"),
    (Field::GF256, 1, "1.1"),
    (Field::P127, 1, "1.8"),
    (Field::GF2, 16, "3"),
    (Field::GF256, 16, ""),
];
const SMALL: &[Case] = &[(Field::GF2, 1, "1.2"), (Field::GF256, 1, "1.2")];

pub fn speed(runtime: &Runtime) {
    let mut bars = Vec::new();
    for (shape, count, size, cases) in
        [("1,024 x 1 MiB", 1024, MIB, LARGE), ("2^20 x 1 KiB", MIB, 1024, SMALL)]
    {
        let (cluster, version) = stocked(runtime, 1, &[], count, size);
        for (place, kernel) in kernels().into_iter().enumerate() {
            let warm = Warm::new(runtime, &cluster.replicas[0], version, kernel);
            let slabs = warm.slabs();
            let read = fastest_read(&slabs);
            for &(field, rows, target) in cases {
                let work =
                    format!("{field}, {rows} row{}, {shape}", if rows == 1 { "" } else { "s" });
                let scan = warm.scanner(field, rows, false);
                let [ours, plain] = race(ROUNDS, [&scan, &read]);
                let target = if target.is_empty() || place > 0 {
                    String::new()
                } else {
                    format!("<= {target}")
                };
                row(&format!("{work}, {kernel}: time / read"), &target, ratio(ours, plain));
                #[cfg(feature = "isal")]
                if field == Field::GF256 {
                    let [ours, theirs] =
                        race(ROUNDS / 2, [&scan, &crate::isal::fastest(&slabs, rows)]);
                    let target = if place > 0 {
                        ""
                    } else if rows == 1 {
                        ">= 1"
                    } else {
                        ">= 2.5"
                    };
                    row(
                        &format!("{work}, {kernel}: ISA-L's time / ours"),
                        target,
                        ratio(theirs, ours),
                    );
                }
                bars.push((work, place, kernel, ours / plain));
            }
        }
        against_other_kernels(runtime, &cluster.replicas[0], version, shape);
    }
    draw(&bars);
    narrow_series(runtime);
}

/// The kernels to report, fastest first. The portable one is among them only if there is no other.
pub fn kernels() -> Vec<Kernel> {
    let mut kernels = Kernel::available();
    if kernels.len() > 1 {
        kernels.pop();
    }
    kernels
}

/// Whether `auto` picks the quickest kernel for one row.
fn against_other_kernels(runtime: &Runtime, replica: &Replica, version: Digest, shape: &str) {
    let best = Kernel::best();
    for other in kernels().into_iter().skip(1) {
        let engines = [best, other].map(|kernel| Warm::new(runtime, replica, version, kernel));
        for field in [Field::GF2, Field::GF256] {
            let [ours, theirs] = engines.each_ref().map(|warm| warm.scanner(field, 1, false));
            let [ours, theirs] = race(ROUNDS, [&ours, &theirs]);
            let work = format!("{field}, 1 row, {shape}: time with {best} / with {other}");
            row(&work, "<= 1", ratio(ours, theirs));
        }
    }
}

/// A table whose values have up to 9 digits, beside a folder of as many stored bytes.
fn narrow_series(runtime: &Runtime) {
    const SERIES: usize = 1024;
    const ROWS: usize = MIB / size_of::<i64>();
    const LARGEST: i64 = 999_999_999;

    let (folders, folder) = stocked(runtime, 1, &[], SERIES, MIB);
    let mut table = Table::new("row", (0..ROWS).map(|row| row.to_string()));
    for series in 0..SERIES {
        let values = (0..ROWS).map(|_| rand::random_range(-LARGEST..=LARGEST));
        table.add(format!("s{series}"), values).unwrap();
    }
    let tables = Cluster::of(vec![Replica::start(&[])]);
    let table = runtime.block_on(tables.client().publish_table("d", table)).unwrap().version;

    for kernel in kernels() {
        let series = Warm::new(runtime, &tables.replicas[0], table, kernel);
        let files = Warm::new(runtime, &folders.replicas[0], folder, kernel);
        let sum = series.scanner(Field::P127, 1, false);
        let xor = files.scanner(Field::GF2, 1, false);
        let [sum, xor] = race(ROUNDS, [&sum, &xor]);
        let target = match kernel.to_string().as_str() {
            "avx512" => "<= 1",
            "avx2" => "<= 1.3",
            _ => "",
        };
        let work = format!("p127, 1 row, 1,024 x 1 MiB of 9 digits, {kernel}: time / gf2");
        row(&work, target, ratio(sum, xor));
    }
}

fn draw(bars: &[(String, usize, Kernel, f64)]) {
    let works: Vec<_> = bars.iter().filter(|bar| bar.1 == 0).map(|bar| &bar.0).collect();
    let scale = 380.0 / bars.iter().map(|bar| bar.3).fold(1.0, f64::max);
    let left = 230.0;
    let bottom = 50.0 + 40.0 * works.len() as f64;
    let mut chart = Chart::new(
        720,
        bottom as u32 + 30,
        "Time of a scan of 1 GiB, as a multiple of a plain read of the same memory",
    );
    for (work, place, kernel, times) in bars {
        let line = works.iter().position(|known| *known == work).unwrap();
        let y = 56.0 + 40.0 * line as f64 + 15.0 * *place as f64;
        if *place == 0 {
            chart.text((left - 10.0, y + 4.0), "text-anchor='end'", work);
        }
        chart.line(&[(left, y), (left + times * scale, y)], COLOURS[place * 3], 13.0);
        chart.text(
            (left + times.max(1.0) * scale + 6.0, y + 4.0),
            "font-size='11'",
            &format!("{times:.2} {kernel}"),
        );
    }
    chart.line(&[(left + scale, 42.0), (left + scale, bottom)], COLOURS[1], 1.0);
    chart.text((left + scale, bottom + 16.0), "text-anchor='middle'", "read");
    chart.save("performance.svg");
}

/// Whether the time of a scan depends on its coefficients, beside how much it varies anyway.
pub fn evenness(runtime: &Runtime) {
    let (cluster, version) = stocked(runtime, 1, &[], 1024, MIB);
    let warm = Warm::new(runtime, &cluster.replicas[0], version, Kernel::best());
    let time_against_random = |field: Field| {
        let [zero, random, other] = [true, false, false].map(|zero| warm.scanner(field, 1, zero));
        let rounds = if field.order() > 255 || field == Field::GF2 { ROUNDS / 2 } else { 2 };
        let [zero, random, other] = race(rounds, [&zero, &random, &other]);
        (zero / random, other / random)
    };
    let ratios = Field::all().map(time_against_random);
    let (zero, control): (Vec<_>, Vec<_>) = ratios.unzip();
    let spread = |mut ratios: Vec<f64>| {
        ratios.sort_by(f64::total_cmp);
        format!(
            "median **{:.3}**, from {:.2} to {:.2}",
            ratios[ratios.len() / 2],
            ratios[0],
            ratios[ratios.len() - 1]
        )
    };
    row(
        "Each of the 71 fields: time with all-zero / random coefficients",
        "1, within noise",
        spread(zero),
    );
    row("The noise: random / other random coefficients", "", spread(control));

    for kernel in kernels() {
        let warm = Warm::new(runtime, &cluster.replicas[0], version, kernel);
        let [zero, random, other] =
            [true, false, false].map(|zero| warm.scanner(Field::GF2, 32, zero));
        let [zero, random, other] = race(ROUNDS / 2, [&zero, &random, &other]);
        let work = format!("32 rows in `gf2`, {kernel}: time with all-zero / random coefficients");
        row(&work, "1, within noise", ratio(zero, random));
        row("The noise: random / other random coefficients", "", ratio(other, random));
    }
}
