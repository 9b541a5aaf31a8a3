//! Lays out the bandwidth chart. Lengths are percentages, so that it fits any width.

use crate::replica::store::Totals;

/// The least height of traffic, which keeps a small request in sight beside a large one.
const SLIVER: f64 = 0.6;

pub struct Chart {
    /// The bytes at the top of the axis.
    pub ceiling: u64,
    /// The width that each bar has to itself.
    pub pitch: f64,
    pub bars: Vec<Bar>,
}

/// One span of time that had requests: bytes in, stacked on bytes out.
pub struct Bar {
    /// In seconds since 1970.
    pub start: u64,
    pub totals: Totals,
    pub left: f64,
    pub height_in: f64,
    pub height_out: f64,
}

impl Chart {
    /// Charts `spans` of `step` minutes, of which the first starts at `first_minute`.
    pub fn new(spans: &[Totals], first_minute: u64, step: u64) -> Self {
        let peak = spans.iter().map(|span| span.bytes_in + span.bytes_out).max().unwrap_or(0);
        // A round size, with a little room for the slivers.
        let least = (peak + peak / 64).max(1 << 10);
        let ceiling = least.next_multiple_of(least.next_power_of_two() / 8);
        let height = |bytes: u64| match bytes {
            0 => 0.0,
            _ => (100.0 * bytes as f64 / ceiling as f64).max(SLIVER),
        };
        let pitch = 100.0 / spans.len() as f64;
        let mut bars = Vec::new();
        for (place, &totals) in (0..).zip(spans) {
            if totals.requests == 0 {
                continue;
            }
            bars.push(Bar {
                start: (first_minute + place * step) * 60,
                totals,
                left: place as f64 * pitch,
                height_in: height(totals.bytes_in),
                height_out: height(totals.bytes_out),
            });
        }
        Self { ceiling, pitch, bars }
    }
}
