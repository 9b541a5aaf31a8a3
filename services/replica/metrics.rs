//! What one node tells Prometheus. Its counters see only what the request log keeps.

use std::fmt;

use blindsum_core::Kernel;
use prometheus_client::{
    encoding::{EncodeLabelSet, text::encode},
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::ConstGauge,
        histogram::{Histogram, exponential_buckets},
        info::Info,
    },
    registry::Registry,
};

use super::{engine::CacheUse, store::Request};

/// A record names only a dataset that the replica holds, so strangers cannot add series.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    dataset: String,
    status: u16,
}

/// The calls of `/answer` since the process started.
#[derive(Clone)]
pub struct Metrics {
    requests: Family<Labels, Counter>,
    rows: Counter,
    bytes_in: Counter,
    bytes_out: Counter,
    seconds: Histogram,
}

/// How a node stands at the moment of a scrape.
pub struct NodeState {
    pub cache: CacheUse,
    pub is_preloading: bool,
    pub disk_bytes: u64,
    pub datasets: u64,
    pub kernel: Kernel,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            requests: Family::default(),
            rows: Counter::default(),
            bytes_in: Counter::default(),
            bytes_out: Counter::default(),
            seconds: Histogram::new(exponential_buckets(0.000_25, 2.0, 18)),
        }
    }
}

impl Metrics {
    pub fn record(&self, request: &Request) {
        let labels = Labels { dataset: request.dataset.clone(), status: request.status };
        self.requests.get_or_create(&labels).inc();
        self.rows.inc_by(request.rows);
        self.bytes_in.inc_by(request.bytes_in);
        self.bytes_out.inc_by(request.bytes_out);
        self.seconds.observe(request.micros as f64 / 1e6);
    }

    /// The counters and the present state, as OpenMetrics text.
    pub fn to_text(&self, state: &NodeState) -> Result<String, fmt::Error> {
        let calls = self.clone();
        let cache = state.cache;
        let mut registry = Registry::with_prefix("blindsum");
        registry.register("requests", "Calls of /answer", calls.requests);
        registry.register("request_duration_seconds", "The time that calls took", calls.seconds);
        registry.register("rows", "Rows asked for", calls.rows);
        registry.register("received_bytes", "Bytes of queries", calls.bytes_in);
        registry.register("sent_bytes", "Bytes of answers", calls.bytes_out);
        for (name, help, count) in [
            ("cache_hits", "Slabs that scans found in memory", cache.hits),
            ("cache_misses", "Slabs that scans read from the database", cache.misses),
            ("cache_preloads", "Slabs that were cached ahead of any scan", cache.preloads),
        ] {
            registry.register(name, help, ConstCounter::new(count));
        }
        for (name, help, level) in [
            ("cache_bytes", "Memory that the cache holds", cache.bytes),
            ("cache_budget_bytes", "Memory that the cache may hold", cache.budget),
            ("cache_preloading", "1 while slabs are being preloaded", state.is_preloading.into()),
            ("database_bytes", "Space that the database takes on disk", state.disk_bytes),
            ("datasets", "Datasets stored", state.datasets),
        ] {
            registry.register(name, help, ConstGauge::new(level));
        }
        let build = [
            ("release", env!("CARGO_PKG_VERSION").to_owned()),
            ("kernel", state.kernel.to_string()),
        ];
        registry.register("build", "The release, and the kernel in use", Info::new(build));

        let mut text = String::new();
        encode(&mut text, &registry)?;
        Ok(text)
    }
}
