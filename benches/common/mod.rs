//! What the benchmarks share: the tests' replicas, peak memory, and charts.
#![allow(dead_code, unused_imports, reason = "each benchmark uses a part")]

pub mod chart;
pub mod prices;
#[path = "../../tests/it/support/mod.rs"]
mod support;

use std::fs;

pub use support::*;

pub const MIB: usize = 1 << 20;

/// A line of Linux's account of a process, in MiB: `VmRSS` for now, or `VmHWM` for the peak.
pub fn memory(pid: u32, line: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let kib = status.lines().find_map(|l| l.strip_prefix(line)?.split_whitespace().nth(1))?;
    Some(kib.parse::<f64>().ok()? / 1024.0)
}

/// Runs a command to its successful end, and returns its peak memory in MiB.
pub fn peak_memory(command: &mut std::process::Command) -> f64 {
    peak_of(command.spawn().unwrap())
}

/// Waits for a started command to succeed, and returns its peak memory in MiB.
pub fn peak_of(mut child: std::process::Child) -> f64 {
    let mut peak = 0.0;
    while child.try_wait().unwrap().is_none() {
        peak = memory(child.id(), "VmHWM").unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success());
    peak
}
