//! Talks to replicas: agrees on a version, sends queries, verifies results, and publishes.

mod agree;
mod builder;
mod dataset;
mod event;
mod files;
mod link;
mod manifests;
mod publish;
mod report;
mod retrieve;
mod retrieved;
mod spool;
mod status;
mod sum;
mod sync;
mod upload;

use std::{fmt, path::PathBuf, sync::Arc};

pub use builder::{ClientBuilder, Replica};
pub use dataset::Dataset;
pub use event::{Event, Stage, Warning};
pub use files::{Files, Hidden, Skipped};
pub use publish::Published;
pub use report::Report;
pub use retrieved::{Retrieved, write_atomically};
pub use status::{ReplicaStatus, Status};
pub use sum::RemoteTable;

use crate::{Result, Scheme, Trust};
use link::Link;
use manifests::Manifests;

/// A set of replicas, and how far to trust them. Clones share connections and manifests.
#[derive(Clone)]
pub struct Client(Arc<Shared>);

struct Shared {
    links: Vec<Link>,
    manifests: Manifests,
    options: Options,
}

#[derive(Default)]
struct Options {
    trust: Trust,
    scheme: Option<Scheme>,
    spool_folder: Option<PathBuf>,
    on_event: Option<Box<dyn Fn(Event) + Send + Sync>>,
}

impl Client {
    /// A client with the default settings. It connects on first use.
    pub fn new(replicas: impl IntoIterator<Item = impl Into<Replica>>) -> Result<Self> {
        Self::builder().replicas(replicas).build()
    }

    /// Starts a client with settings of your own.
    pub fn builder() -> ClientBuilder {
        ClientBuilder::default()
    }

    fn links(&self) -> &[Link] {
        &self.0.links
    }

    fn trust(&self) -> Trust {
        self.0.options.trust
    }

    fn emit(&self, event: Event) {
        if let Some(listener) = &self.0.options.on_event {
            listener(event);
        }
    }

    fn progress(&self, stage: Stage, done: u64, total: u64) {
        self.emit(Event::Progress { stage, done: done.min(total), total });
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let replicas: Vec<_> = self.links().iter().map(Link::url).collect();
        f.debug_struct("Client").field("replicas", &replicas).field("trust", &self.trust()).finish()
    }
}

/// Runs work that computes or touches the disk away from the async runtime.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await {
        Ok(value) => value,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        // The runtime is shutting down, and is about to drop this future.
        Err(_) => std::future::pending().await,
    }
}
