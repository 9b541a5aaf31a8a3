//! What a key type costs beside exact keys, among a million domains and a million IPv4 ranges.
//!
//! The lists are made up, in the shape of real ones. A third of the names have two labels, and many
//! of the others crowd under a few hosts. The ranges tile the address space, and a tenth end off a
//! network's edge. The exact list of each has the same rows, with a range's first address as its key.

use std::{
    io::{BufWriter, Write},
    net::Ipv4Addr,
    process::Stdio,
    time::Instant,
};

use blindsum_core::{Field, Kernel};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, peak_of},
    data::Warm,
    race, ratio, row,
};

const ROWS: usize = 1_000_000;

struct List {
    name: &'static str,
    write: fn(usize, &mut dyn Write),
    typed_flags: &'static str,
    exact_flags: &'static str,
    key: &'static str,
    most_bytes: &'static str,
}

const LISTS: [List; 2] = [
    List {
        name: "domains",
        write: domains,
        typed_flags: "--key-type domain --cover",
        exact_flags: "--records",
        key: "www.site7.com",
        most_bytes: "<= 6",
    },
    List {
        name: "IPv4 ranges",
        write: ranges,
        typed_flags: "--key-type ip --range-end 2 --value 3",
        exact_flags: "--key 1 --value 3",
        key: "192.0.2.1",
        most_bytes: "<= 12",
    },
];

fn domains(count: usize, out: &mut dyn Write) {
    let random = &mut StdRng::seed_from_u64(1);
    for number in 0..count {
        let top = ["com", "com", "net", "org", "co.uk", "de"][number % 6];
        // The chance of the nth host falls as 1/n.
        let host = (count as f64).powf(random.random()) as usize;
        let line = match random.random_range(0..100) {
            0..35 => format!("site{number}.{top}"),
            35..80 => format!("u{number}.host{host}.com"),
            80..97 => format!("u{number}.r{}.host{host}.net", number % 4),
            _ => format!("u{number}.cdn.r{}.host{host}.net", number % 4),
        };
        writeln!(out, "{line}").unwrap();
    }
}

fn ranges(count: usize, out: &mut dyn Write) {
    let random = &mut StdRng::seed_from_u64(1);
    let unit = (u32::MAX / 16 / count as u32).next_power_of_two() / 2;
    let mut first = 0;
    for _ in 0..count {
        let size = unit << random.random_range(0..6);
        let next = (first / size + 1) * size
            + if random.random_ratio(1, 10) { random.random_range(1..unit) } else { 0 };
        let country = random.random_range(10..99);
        writeln!(out, "{},{},{country}", Ipv4Addr::from(first), Ipv4Addr::from(next - 1)).unwrap();
        first = next;
    }
}

pub fn run(runtime: &Runtime) {
    for list in &LISTS {
        let name = list.name;
        let [typed, exact, large] = [(); 3].map(|()| Cluster::start(2));
        let (small_time, _) = publish(&typed, list, list.typed_flags, ROWS);
        publish(&exact, list, list.exact_flags, ROWS);

        let [(typed_bytes, typed_scan), (exact_bytes, exact_scan)] =
            [&typed, &exact].map(|cluster| {
                let records = runtime.block_on(cluster.client().records("d")).unwrap();
                let report =
                    runtime.block_on(records.lookup_many([list.key])).unwrap().report().clone();
                let rows = records.header().layout().keying.rows();
                let warm =
                    Warm::new(runtime, &cluster.replicas[0], records.version(), Kernel::best());
                ((report.sent_bytes + report.received_bytes) as f64, (warm, rows))
            });
        let measured = format!(
            "**{:.1}** ({:.0} KiB / {:.0} KiB, {} levels)",
            typed_bytes / exact_bytes,
            typed_bytes / 1024.0,
            exact_bytes / 1024.0,
            typed_scan.1
        );
        row(
            &format!("A lookup among a million {name}: bytes / an exact one's"),
            list.most_bytes,
            measured,
        );
        let (warm, rows) = &typed_scan;
        let scanners = [(warm, *rows), (warm, 1), (&exact_scan.0, 1)]
            .map(|(warm, rows)| warm.scanner(Field::GF2, rows, false));
        let [typed_time, one_row, exact_time] =
            race(200, [&scanners[0], &scanners[1], &scanners[2]]);
        row(
            "Its scan / an exact one's among as many entries",
            "<= 1.8",
            ratio(typed_time, one_row),
        );
        row("Its scan / an exact one's among as many rows", "", ratio(typed_time, exact_time));

        let (large_time, peak) = publish(&large, list, list.typed_flags, 10 * ROWS);
        row(
            &format!("`publish` of ten million {name}: time / a million's"),
            "10",
            ratio(large_time, small_time),
        );
        row("Its peak memory", "< 512 MiB", format!("**{peak:.0} MiB**"));
    }
}

/// The seconds that it takes, and the publisher's peak in MiB.
fn publish(cluster: &Cluster, list: &List, flags: &str, count: usize) -> (f64, f64) {
    let mut command = cluster.command();
    command.args(["publish", "d", "-"]).args(flags.split(' '));
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    let started = Instant::now();
    let mut child = command.spawn().unwrap();
    let mut lines = BufWriter::new(child.stdin.take().unwrap());
    let write = list.write;
    std::thread::spawn(move || write(count, &mut lines));
    let peak = peak_of(child);
    let seconds = started.elapsed().as_secs_f64();
    cluster.run(&["ls", "d"]).ok();
    (seconds, peak)
}
