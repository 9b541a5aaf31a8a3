//! One operator's server: `api` takes requests, `engine` scans, and `store` keeps the data.
//!
//! A replica knows nothing of schemes. It computes the rows that it is sent.
//!
//! `server` hands each `connection` to `api`, which calls on `edit`, `commit`, `scoped` and `verify`,
//! on `engine`, and on `store`. Each layer has errors of its own, and only `api` gives them statuses.

mod accounts;
mod activity;
pub mod api;
mod baseline;
mod commit;
mod compare;
mod connection;
mod deadlines;
mod edit;
pub mod engine;
pub mod log;
pub mod metrics;
mod scoped;
pub mod server;
pub mod sharing;
pub mod store;
pub mod task;
pub mod tls;
pub mod verify;

use std::{sync::Arc, time::Duration};

use blindsum_core::{Digest, Kernel, internal::seal::SealKey, protocol::Limits};
use tokio::sync::Mutex;

use accounts::Accounts;
use api::cors::Origin;
use engine::{Engine, Preloader};
use log::RequestLog;
use metrics::Metrics;
use scoped::Holdings;
use sharing::{Buffers, Rates, Rota, Throttle};
use store::{Space, Store};
use tls::Tls;

/// An operator's choices.
pub struct Settings {
    pub cache_bytes: u64,
    /// Whether to fill the cache ahead of readers. By default a node does, unless it may be one of
    /// several, since only the balancer knows which part of the data is this node's.
    pub preload: Option<bool>,
    /// The size of the shards that readers are asked for, if any.
    pub shard_bytes: Option<u64>,
    /// The most memory that the bodies of requests and answers take together.
    pub buffer_bytes: u64,
    pub kernel: Kernel,
    pub limits: Limits,
    /// The digest of an admin token from the environment, which is never stored.
    pub admin_token: Option<Digest>,
    pub require_read_token: bool,
    /// The keys with which this node unseals. They are never stored.
    pub seal_keys: Vec<SealKey>,
    /// The origins whose pages may read.
    pub origins: Vec<Origin>,
    /// How long replaced versions are kept, if this node prunes them.
    pub retention: Option<Duration>,
    pub log_retention: Duration,
    /// How long a connection may stay silent.
    pub idle_timeout: Duration,
    pub tls: Option<Arc<Tls>>,
}

impl Default for Settings {
    fn default() -> Self {
        let mut limits = Limits::default();
        limits.scans = std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
        Self {
            cache_bytes: 1 << 30,
            preload: None,
            shard_bytes: None,
            buffer_bytes: 512 << 20,
            kernel: Kernel::best(),
            limits,
            admin_token: None,
            require_read_token: false,
            seal_keys: Vec::new(),
            origins: Vec::new(),
            retention: None,
            log_retention: Duration::from_secs(30 * 24 * 3600),
            idle_timeout: Duration::from_secs(20),
            tls: None,
        }
    }
}

/// What all requests to one node share.
pub struct Replica {
    pub settings: Settings,
    pub store: Store,
    pub engine: Arc<Engine>,
    pub preloader: Option<Preloader>,
    pub log: RequestLog,
    pub metrics: Metrics,
    pub throttle: Throttle,
    rates: Rates,
    unsealing: Rota,
    accounts: Accounts,
    buffers: Buffers,
    holdings: Holdings,
    /// Held while one file or record is put or deleted, so that this node's edits do not race each other.
    edits: Mutex<()>,
}

impl Replica {
    pub fn new(store: Store, settings: Settings) -> Arc<Self> {
        let buffers = Buffers::new(settings.buffer_bytes);
        let engine = Engine::new(
            store.clone(),
            settings.kernel,
            settings.cache_bytes,
            settings.shard_bytes,
            &settings.limits,
            buffers.clone(),
        );
        let preloads = settings.preload.unwrap_or(!store.may_be_shared());
        Arc::new(Self {
            preloader: preloads.then(|| Preloader::start(&engine)),
            engine,
            log: RequestLog::start(store.clone(), settings.log_retention),
            metrics: Metrics::default(),
            throttle: Throttle::default(),
            rates: Rates::default(),
            unsealing: Rota::new(settings.limits.scans as usize),
            accounts: Accounts::new(store.clone()),
            buffers,
            holdings: Holdings::default(),
            edits: Mutex::default(),
            store,
            settings,
        })
    }

    /// Writes what is owed to the database: the last records of the log, and the unspent parts of quotas.
    pub async fn flush(&self) {
        tokio::join!(self.log.flush(), self.accounts.settle());
    }

    /// The share of `space` that replaced versions take, if it is time to think of a retention.
    pub fn history_percent(&self, space: Space) -> Option<u8> {
        space.notable_percent().filter(|_| self.settings.retention.is_none())
    }
}
