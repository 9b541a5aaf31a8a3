//! What one node tells Prometheus. Its counters see only what the request log keeps.

use std::{fmt, sync::atomic::AtomicU64, time::Duration};

use blindsum_core::{Digest, Kernel};
use moka::future::Cache;
use prometheus_client::{
    encoding::{EncodeLabelSet, prometheus_text, text},
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use super::{
    engine::{CacheUse, VersionUse},
    store::{Quota, Request, Standing, Token},
};
use crate::show::signed_at;

/// How long after its last scrape a token is still known without the database.
const SCRAPER_MEMORY: Duration = Duration::from_secs(600);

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
    unsealed: Family<Labels, Counter>,
    /// The digests of the tokens that have scraped lately.
    pub scrapers: Cache<Digest, ()>,
}

/// How a node stands at the moment of a scrape.
pub struct NodeState {
    pub cache: CacheUse,
    /// The bytes that have been read from the database into slabs.
    pub read_bytes: u64,
    pub versions: VersionUse,
    pub is_preloading: bool,
    pub pass_rows: Histogram,
    /// In seconds since 1970. There is none without TLS.
    pub certificate_expires: Option<u64>,
    /// There is none while the database is away.
    pub stored: Option<Stored>,
    pub kernel: Kernel,
}

pub struct Stored {
    pub disk_bytes: u64,
    /// An estimate of what only replaced versions need.
    pub history_bytes: u64,
    pub datasets: Vec<Standing>,
    pub tokens: Vec<Token>,
}

/// A gauge with a series for each dataset: its name, its help, and its level where there is one.
type DatasetGauge = (&'static str, &'static str, fn(&Standing) -> Option<u64>);

const DATASET_GAUGES: [DatasetGauge; 6] = [
    ("dataset_published_timestamp_seconds", "When the current version arrived", |dataset| {
        Some(dataset.published)
    }),
    ("dataset_bytes", "The size of the current version", |dataset| Some(dataset.bytes)),
    ("dataset_history_bytes", "About what only replaced versions need", |dataset| {
        Some(dataset.history_bytes)
    }),
    ("dataset_signed", "1 if the current version is signed, 0 if only an older is", |dataset| {
        dataset.statement.as_ref().map(|_| dataset.is_current_signed.into())
    }),
    ("statement_signed_timestamp_seconds", "When the latest statement was signed", |dataset| {
        dataset.statement.as_ref().map(signed_at)
    }),
    ("statement_expiry_timestamp_seconds", "When the latest statement expires", |dataset| {
        dataset.statement.as_ref()?.expires()
    }),
];

impl Stored {
    fn register(&self, registry: &mut Registry) {
        for (name, help, level) in [
            ("database_bytes", "Space that the database takes on disk", self.disk_bytes),
            ("history_bytes", "About how much of it replaced versions need", self.history_bytes),
            ("datasets", "Datasets stored", self.datasets.len() as u64),
        ] {
            registry.register(name, help, ConstGauge::new(level));
        }
        for (name, help, level_of) in DATASET_GAUGES {
            let family = Family::<_, Gauge<u64, AtomicU64>>::default();
            for standing in &self.datasets {
                if let Some(level) = level_of(standing) {
                    family.get_or_create(&[("dataset", standing.dataset.clone())]).set(level);
                }
            }
            registry.register(name, help, family);
        }
        register_quotas(&self.tokens, registry);
    }
}

#[derive(Clone, Copy)]
pub enum Format {
    OpenMetrics,
    /// The older text format, which is the only one that `promtool` reads.
    Prometheus,
}

impl Format {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::OpenMetrics => "application/openmetrics-text; version=1.0.0; charset=utf-8",
            Self::Prometheus => "text/plain; version=0.0.4; charset=utf-8",
        }
    }
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            requests: Family::default(),
            rows: Counter::default(),
            bytes_in: Counter::default(),
            bytes_out: Counter::default(),
            seconds: Histogram::new(exponential_buckets(0.000_25, 2.0, 18)),
            unsealed: Family::default(),
            scrapers: Cache::builder().time_to_idle(SCRAPER_MEMORY).build(),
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

    /// Counts the elements of a request to unseal.
    pub fn record_unsealing(&self, request: &Request) {
        let labels = Labels { dataset: request.dataset.clone(), status: request.status };
        self.unsealed.get_or_create(&labels).inc_by(request.rows);
    }

    /// The counters and the present state.
    pub fn to_text(&self, state: &NodeState, format: Format) -> Result<String, fmt::Error> {
        let calls = self.clone();
        let cache = state.cache;
        let mut registry = Registry::with_prefix("blindsum");
        registry.register("requests", "Calls of /answer", calls.requests);
        registry.register("request_duration_seconds", "The time that calls took", calls.seconds);
        registry.register("rows", "Rows asked for", calls.rows);
        registry.register("received_bytes", "Bytes of queries", calls.bytes_in);
        registry.register("unseal_elements", "Blinded elements that were sent", calls.unsealed);
        registry.register("sent_bytes", "Bytes of answers", calls.bytes_out);
        let help = "The rows in its pass when a query was answered";
        registry.register("pass_rows", help, state.pass_rows.clone());
        for (name, help, count) in [
            ("cache_hits", "Slabs that scans found in memory", cache.hits),
            ("cache_misses", "Slabs that scans had to load", cache.misses),
            ("cache_preloads", "Slabs that were cached ahead of any scan", cache.preloads),
            ("cache_read_bytes", "Bytes of slabs that came from the database", state.read_bytes),
            ("version_loads", "Versions whose indexes were loaded for use", state.versions.loads),
        ] {
            registry.register(name, help, ConstCounter::new(count));
        }
        for (name, help, level) in [
            ("cache_bytes", "Memory that the cache holds", cache.bytes),
            ("cache_budget_bytes", "Memory that the cache may hold", cache.budget),
            ("cache_preloading", "1 while slabs are being preloaded", state.is_preloading.into()),
            ("version_bytes", "Memory that versions' indexes hold", state.versions.bytes),
            ("database_up", "1 if the database replied", state.stored.is_some().into()),
        ] {
            registry.register(name, help, ConstGauge::new(level));
        }
        if let Some(stored) = &state.stored {
            stored.register(&mut registry);
        }
        if let Some(time) = state.certificate_expires {
            let name = "certificate_expiry_timestamp_seconds";
            registry.register(name, "When the certificate in use expires", ConstGauge::new(time));
        }
        let labels = [
            ("release", env!("CARGO_PKG_VERSION").to_owned()),
            ("kernel", state.kernel.to_string()),
        ];
        // A gauge, since not every reader of OpenMetrics knows its type `info`.
        let build = Family::<_, Gauge>::default();
        build.get_or_create(&labels).set(1);
        registry.register("build_info", "The release, and the kernel in use", build);

        let mut page = String::new();
        match format {
            Format::OpenMetrics => text::encode(&mut page, &registry)?,
            Format::Prometheus => prometheus_text::encode(&mut page, &registry)?,
        }
        Ok(page)
    }
}

/// Two series for each token that has a limit, by its id.
fn register_quotas(tokens: &[Token], registry: &mut Registry) {
    let limits = Family::<_, Gauge>::default();
    let used = Family::<_, Gauge>::default();
    for token in tokens {
        let Some(Quota::Limited { elements, .. }) = token.grant.quota else { continue };
        let labels = [("token", token.id.clone())];
        limits.get_or_create(&labels).set(elements.get().into());
        used.get_or_create(&labels).set(token.quota_used as i64);
    }
    registry.register("quota_elements", "What a token may unseal in each period", limits);
    registry.register("quota_used_elements", "What it has used in this one", used);
}
