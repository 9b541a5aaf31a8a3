//! Prints the figures of docs/performance.md, each beside its target. A time is compared with
//! another that took turns with it in this run. Name sections after `--` to run only those.

mod baseline;
#[path = "../common/mod.rs"]
mod common;
mod crowd;
mod data;
mod decoding;
mod fairness;
mod feed;
mod gateway;
mod growth;
#[cfg(feature = "isal")]
mod isal;
mod key_types;
mod lists;
mod overhead;
mod records;
mod scans;
mod seals;
mod serving;
mod storing;
mod tables;
mod timing;

use std::time::Instant;

use tokio::runtime::Runtime;

fn main() {
    let named: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let runtime = Runtime::new().unwrap();
    let sections = [
        ("scans", scans::speed as fn(&Runtime)),
        ("evenness", scans::evenness),
        ("timing", timing::run),
        ("serving", serving::run),
        ("overhead", overhead::run),
        ("fairness", fairness::run),
        ("records", records::run),
        ("crowd", crowd::run),
        ("lists", lists::run),
        ("key-types", key_types::run),
        ("seals", seals::run),
        ("feed", feed::run),
        ("gateway", gateway::run),
        ("tables", tables::run),
        ("storing", storing::run),
        ("decoding", decoding::run),
        ("growth", growth::run),
    ];
    println!("| Work | Target | Measured |\n| --- | --- | --- |");
    for (name, run) in sections {
        if named.is_empty() || named.iter().any(|wanted| wanted == name) {
            run(&runtime);
        }
    }
}

fn row(work: &str, target: &str, measured: String) {
    println!("| {work} | {target} | {measured} |");
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    std::hint::black_box(work());
    started.elapsed().as_secs_f64()
}

/// Runs the contestants in turns, so that noise falls on all alike, and gives each one's best time.
fn race<const N: usize>(rounds: usize, contestants: [&dyn Fn(); N]) -> [f64; N] {
    (0..rounds).fold([f64::MAX; N], |best, _| {
        std::array::from_fn(|n| best[n].min(seconds(contestants[n])))
    })
}

/// "1.02 (41 ms / 40 ms)".
fn ratio(a: f64, b: f64) -> String {
    let time = |t: f64| if t < 1.0 { format!("{:.1} ms", t * 1e3) } else { format!("{t:.2} s") };
    format!("**{:.2}** ({} / {})", a / b, time(a), time(b))
}
