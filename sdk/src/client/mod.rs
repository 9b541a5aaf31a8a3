//! Talks to replicas, and drives the decisions of `reader` with what they reply.
//!
//! `transport` is HTTP to one replica. On top of it, `versions` finds out what the replicas hold,
//! `read` retrieves functions privately, and `publish` brings versions to them.

mod builder;
mod event;
mod publish;
mod read;
pub(crate) mod timer;
mod transport;
mod versions;

use std::{fmt, path::PathBuf, sync::Arc, time::Duration};

pub use builder::ClientBuilder;
pub use event::{Event, Stage};
use futures_util::future::join_all;
pub use publish::{Changes, Draft, Files, Hidden, Mirror, Published, Skipped, SyncPlan, Updated};
pub use read::{Dataset, Following, Opened, RemoteRecords, RemoteTable, Retrieved, outage_first};
pub use transport::Replica;
pub use versions::{ReplicaStatus, Status};

use crate::{
    PublisherKey, Result, Trust, Warning,
    reader::{Fallback, Policy},
};
use transport::{Condition, Link, limit};
use versions::{Descriptions, Seen};

/// A set of replicas, and how far to trust them. Clones share connections and manifests.
#[derive(Clone)]
pub struct Client(Arc<Shared>);

struct Shared {
    policy: Policy,
    /// One for each of the policy's replicas.
    links: Vec<Link>,
    descriptions: Descriptions,
    last_pages: publish::LastPages,
    /// The statements that it has accepted as a reader.
    seen: Seen,
    /// The statements that it has made as a publisher.
    signed: Seen,
    options: Options,
}

#[derive(Default)]
struct Options {
    timeout: Duration,
    fallback: Fallback,
    spool_folder: Option<PathBuf>,
    publishers: Vec<PublisherKey>,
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

    fn options(&self) -> &Options {
        &self.0.options
    }

    fn policy(&self) -> &Policy {
        &self.0.policy
    }

    fn trust(&self) -> Trust {
        self.policy().trust
    }

    fn emit(&self, event: Event) {
        if let Some(listener) = &self.options().on_event {
            listener(event);
        }
    }

    /// Closes the connections, unless they are to be kept for the next request.
    async fn hang_up(&self) {
        join_all(self.links().iter().map(Link::hang_up)).await;
    }

    fn warn(&self, warnings: &[Warning]) {
        warnings.iter().for_each(|warning| self.emit(Event::Warning(warning.clone())));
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
