//! Many readers at one replica with one scan thread, among 2^24 records and through HTTP.
//!
//! Each reader sends its next query as soon as it has an answer. They speak just enough HTTP for that,
//! so that they leave the processor to the replica.

use std::{
    cell::{Cell, RefCell},
    net::{Ipv4Addr, SocketAddr},
    process::Command,
    sync::Arc,
    time::{Duration, Instant},
};

use blindsum_core::{Field, Kernel};
use futures_util::future::join_all;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpSocket, TcpStream},
    runtime::Runtime,
};

use crate::{
    baseline::fastest_read,
    common::{
        Cluster, Replica,
        chart::{COLOURS, Chart},
    },
    data::Warm,
    race, ratio, records, row,
    scans::kernels,
};

const CROWDS: [usize; 6] = [1, 4, 16, 64, 256, 1000];
const ROUNDS: usize = 3;

/// Lookups count only if they start after the first of these, and within the second.
const SETTLING: Duration = Duration::from_millis(500);
const MEASURED: Duration = Duration::from_millis(1500);

/// The best round of one crowd.
struct Served {
    /// Lookups a second.
    rate: f64,
    /// The time within which all but one lookup in a hundred were answered, in seconds.
    slow: f64,
    /// The time of one plain read in the same rounds.
    read: f64,
}

pub fn run(runtime: &Runtime) {
    let records = records::records();
    let mut cluster = Cluster::of(vec![Replica::start(&["--max-scans", "1"])]);
    let published = runtime.block_on(cluster.client().publish_records("d", records.clone()));
    let warm = Warm::new(runtime, &cluster.replicas[0], published.unwrap().version, Kernel::best());
    let slabs = warm.slabs();
    let read = fastest_read(&slabs);
    let request = |rows| request(&warm, rows);
    let mut released = release().map(|binary| (start_release(&binary), binary));
    if let Some((released, _)) = &released {
        runtime.block_on(released.client().publish_records("d", records)).unwrap();
    }

    let mut curves = Vec::new();
    for kernel in kernels() {
        let replica = &mut cluster.replicas[0];
        restart(runtime, replica, Command::new(env!("CARGO_BIN_EXE_blindsum")), kernel);
        let has_gfni = kernel.to_string() == "avx512";
        let target = |gfni, avx2| if has_gfni { gfni } else { avx2 };
        let served = CROWDS.map(|readers| serve(runtime, replica, readers, &request(1), &read));
        let [.., some, many] = &served;
        for (crowd, name, target) in
            [(some, "256", target("36", "12")), (many, "1,000", target("50", "14"))]
        {
            let Served { rate, read, .. } = crowd;
            let measured =
                format!("**{:.1}** ({rate:.0} a second, {:.1} ms)", rate * read, read * 1e3);
            row(&format!("{name} readers, {kernel}: lookups in one read"), target, measured);
        }
        let slowest = ratio(some.slow, some.read);
        row(&format!("The slowest 1% of 256, {kernel}: time / read"), target("16", "45"), slowest);
        curves.push((kernel.to_string(), served.map(|crowd| crowd.rate)));

        let [one, sixteen] = [1, 16].map(request);
        let [rows, plain] = race(25, [&asker(runtime, replica, &sixteen), &read]);
        row(
            &format!("One query of 16 rows, {kernel}: time / read"),
            target("2.0", "2.5"),
            ratio(rows, plain),
        );
        if let Some((released, binary)) = &mut released {
            let old = &mut released.replicas[0];
            restart(runtime, old, Command::new(binary), kernel);
            let [new, old] = race(60, [&asker(runtime, replica, &one), &asker(runtime, old, &one)]);
            row(
                &format!("One reader alone, {kernel}: time / the release's"),
                "<= 1",
                ratio(new, old),
            );
        }
    }
    draw(&curves);
}

/// The binary of an earlier release, if one is named.
fn release() -> Option<std::ffi::OsString> {
    std::env::var_os("BLINDSUM_RELEASE")
}

fn start_release(binary: &std::ffi::OsStr) -> Cluster {
    let mut replica = Replica::stopped(&["--max-scans", "1"]);
    replica.resume_as(Command::new(binary));
    Cluster::of(vec![replica])
}

/// Starts `replica` again through `command`, with `kernel`, and waits until its data is in memory.
fn restart(runtime: &Runtime, replica: &mut Replica, mut command: Command, kernel: Kernel) {
    replica.stop("TERM");
    command.env("BLINDSUM_KERNEL", kernel.to_string());
    replica.resume_as(command);
    runtime.block_on(replica.preloaded());
}

/// A whole request, with a random query of this many `rows`.
fn request(warm: &Warm, rows: usize) -> Arc<[u8]> {
    let body = warm.query(Field::GF2, rows, false).encode().unwrap();
    let head = format!(
        "POST /answer HTTP/1.1\r\nhost: replica\r\ncontent-type: application/octet-stream\r\n\
         accept: application/octet-stream\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    [head.as_bytes(), &body].concat().into()
}

/// Connects from an address of the reader's own, so that each is a party.
async fn connect(replica: &Replica, reader: usize) -> BufReader<TcpStream> {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(SocketAddr::from((Ipv4Addr::from(0x7f01_0001 + reader as u32), 0))).unwrap();
    let address = replica.url.trim_start_matches("http://").parse().unwrap();
    let stream = socket.connect(address).await.unwrap();
    stream.set_nodelay(true).unwrap();
    BufReader::new(stream)
}

async fn ask(connection: &mut BufReader<TcpStream>, request: &[u8]) {
    connection.write_all(request).await.unwrap();
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert!(connection.read_line(&mut head).await.unwrap() > 0, "the replica hung up");
    }
    assert!(head.starts_with("HTTP/1.1 200"), "{head}");
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    connection.read_exact(&mut vec![0; length.parse().unwrap()]).await.unwrap();
}

/// Sends `request` once at each call, over one connection.
fn asker<'a>(runtime: &'a Runtime, replica: &Replica, request: &'a [u8]) -> impl Fn() + use<'a> {
    let connection = RefCell::new(runtime.block_on(connect(replica, 0)));
    move || runtime.block_on(ask(&mut connection.borrow_mut(), request))
}

fn serve(
    runtime: &Runtime,
    replica: &Replica,
    readers: usize,
    request: &[u8],
    read: &dyn Fn(),
) -> Served {
    let mut best = Served { rate: 0.0, slow: f64::MAX, read: f64::MAX };
    for _ in 0..ROUNDS {
        let mut times = runtime.block_on(one_round(replica, readers, request));
        times.sort_by(f64::total_cmp);
        // A crowd is answered in waves, of which the span holds few, so a count would be coarse. Every
        // reader always has one lookup under way, so the rate follows from their mean time.
        let mean = times.iter().sum::<f64>() / times.len() as f64;
        best.rate = best.rate.max(readers as f64 / mean);
        best.slow = best.slow.min(times.get(times.len() * 99 / 100).copied().unwrap_or(f64::MAX));
        best.read = best.read.min(race(5, [read])[0]);
    }
    best
}

/// The time of each lookup that started within the measured span. The crowd stays until they have ended.
async fn one_round(replica: &Replica, readers: usize, request: &[u8]) -> Vec<f64> {
    let mut connections = Vec::new();
    for reader in 0..readers {
        connections.push(connect(replica, reader).await);
    }
    let start = Instant::now() + SETTLING;
    let span = start..start + MEASURED;
    let under_way = Cell::new(0);
    let read = async |mut connection| {
        let mut times = Vec::new();
        while Instant::now() < span.end || under_way.get() > 0 {
            let asked = Instant::now();
            let counts = span.contains(&asked);
            under_way.update(|lookups| lookups + usize::from(counts));
            ask(&mut connection, request).await;
            under_way.update(|lookups| lookups - usize::from(counts));
            times.extend(counts.then(|| asked.elapsed().as_secs_f64()));
        }
        times
    };
    join_all(connections.into_iter().map(read)).await.concat()
}

/// The readers are on a logarithmic axis.
fn draw(curves: &[(String, [f64; CROWDS.len()])]) {
    let mut chart = Chart::new(720, 400, "Lookups a second among 2^24 records, on one scan thread");
    let top = curves.iter().flat_map(|(_, rates)| *rates).fold(1.0, f64::max);
    let thousands = (top / 1000.0).ceil();
    let x = |readers: usize| 80.0 + 56.0 * (readers as f64).log2();
    let y = |rate: f64| 340.0 - 280.0 * rate / (1000.0 * thousands);
    for level in (0..=thousands as usize).map(|thousand| 1000 * thousand) {
        let height = y(level as f64);
        chart.line(&[(x(1), height), (x(1000), height)], "#e5e7eb", 1.0);
        chart.text((x(1) - 10.0, height + 4.0), "text-anchor='end'", &level.to_string());
    }
    for readers in CROWDS {
        chart.text((x(readers), 360.0), "text-anchor='middle'", &readers.to_string());
    }
    chart.text((x(32), 384.0), "text-anchor='middle'", "Readers at once");
    for ((kernel, rates), colour) in curves.iter().zip(COLOURS) {
        let points: Vec<_> = CROWDS.iter().zip(rates).map(|(&n, &rate)| (x(n), y(rate))).collect();
        chart.line(&points, colour, 1.5);
        points.iter().for_each(|&point| chart.dot(point, colour));
        let (right, height) = points[points.len() - 1];
        chart.text((right + 10.0, height + 4.0), &format!("fill='{colour}'"), kernel);
    }
    chart.save("crowd.svg");
}
