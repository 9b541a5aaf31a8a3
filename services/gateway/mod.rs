//! The reader's gateway: the SDK's client behind plain HTTP, for programs in any language.
//!
//! `api` takes requests, and `guard` keeps web pages and strangers from it. Keys wait in a `queue`,
//! which `on_demand` empties as they come, or `steady` by the clock. Files and sums go straight to
//! the handles of `on_demand`. Nothing here keeps a result, or logs what was asked.

mod api;
mod error;
mod guard;
mod log;
mod on_demand;
mod queue;
mod steady;
mod wording;

use std::{io, sync::Arc, time::Duration};

use blindsum_core::Digest;
use blindsum_sdk::{Client, Following, Opened, RemoteRecords};
use tokio::net::TcpListener;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::replica::{
    server::{Port, SHUTDOWN_GRACE},
    tls::Tls,
};
use error::{Error, Result};
use guard::Guard;
pub use log::on_event;
use on_demand::OnDemand;
pub use queue::MOST_WAITING;
use queue::Queue;
use steady::Steady;
pub use steady::{SHORTEST_INTERVAL, Schedule};

const MOST_CONNECTIONS: usize = 1024;

/// How long a connection may stay silent, leave a reply unread, or take over a body.
const IDLE: Duration = Duration::from_secs(20);

/// The bounds on the time between checks for a newer version.
const SHORTEST_CHECK: Duration = Duration::from_millis(100);
const LONGEST_CHECK: Duration = Duration::from_secs(10);

/// The reader's choices.
pub struct Settings {
    pub reading: Reading,
    /// With one, keys are sent by the clock.
    pub schedule: Option<Schedule>,
    /// The digest of the token that callers must send, if they must.
    pub token: Option<Digest>,
    pub tls: Option<Arc<Tls>>,
}

/// How datasets are read.
#[derive(Clone)]
pub struct Reading {
    pub client: Client,
    pub pad_to: usize,
    /// How long a version that is not known to be the newest may stay in use.
    pub max_lag: Duration,
}

impl Reading {
    /// The time between checks for a newer version. A short lag means little without frequent ones.
    fn every(&self) -> Duration {
        (self.max_lag / 2).clamp(SHORTEST_CHECK, LONGEST_CHECK)
    }

    fn paced<T: Clone>(&self, following: Following<T>) -> Following<T> {
        following.every(self.every()).max_lag(self.max_lag)
    }

    fn follow_records(&self, opened: Opened) -> Result<Following<RemoteRecords>> {
        match opened {
            Opened::Records(records) => Ok(self.paced(records.pad_to(self.pad_to).follow())),
            other => Err(Error::wrong_kind(&other)),
        }
    }
}

/// When replicas are contacted.
enum Mode {
    OnDemand(Box<OnDemand>),
    Steady(Steady),
}

impl Mode {
    /// Where keys for `dataset` wait.
    async fn queue(&self, dataset: &str) -> Result<Arc<Queue>> {
        match self {
            Self::OnDemand(on_demand) => on_demand.queue(dataset).await,
            Self::Steady(steady) => steady.queue(dataset),
        }
    }

    /// What files and sums need.
    fn on_demand(&self) -> Result<&OnDemand> {
        match self {
            Self::OnDemand(on_demand) => Ok(on_demand),
            Self::Steady(steady) => Err(steady.refusal()),
        }
    }

    async fn check_ready(&self) -> Result<()> {
        match self {
            Self::OnDemand(on_demand) => on_demand.check_ready().await,
            Self::Steady(steady) => steady.check_ready(),
        }
    }
}

/// Serves until `stop`, and then lets running requests and retrievals finish.
pub async fn serve(
    listener: TcpListener,
    settings: Settings,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let Settings { reading, schedule, token, tls } = settings;
    // Each connection may hold a spool, and the replicas' connections are open files too.
    let _ = rlimit::increase_nofile_limit(4 * MOST_CONNECTIONS as u64);
    let retrievals = TaskTracker::new();
    let stopping = CancellationToken::new();
    let mode = match schedule {
        Some(schedule) => Mode::Steady(Steady::start(reading, schedule, &retrievals, &stopping)?),
        None => Mode::OnDemand(OnDemand::new(reading, retrievals.clone()).into()),
    };
    let guard = Guard { token, tls: tls.clone() };
    let port = Port {
        app: api::app(mode, guard.clone()),
        overflow_app: api::overflow_app(guard),
        connections: MOST_CONNECTIONS,
        idle: IDLE,
        tls,
    };
    let stop = async {
        stop.await;
        stopping.cancel();
    };
    let finishing = async {
        port.serve(listener, stop).await;
        // A retrieval that was cut short would show replicas that its caller had hung up.
        retrievals.close();
        retrievals.wait().await;
    };
    let overdue = async {
        stopping.cancelled().await;
        tokio::time::sleep(SHUTDOWN_GRACE).await;
    };
    tokio::select! { () = finishing => {}, () = overdue => {} }
    Ok(())
}
