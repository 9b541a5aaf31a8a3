//! Reads datasets when callers ask. Each is opened on first use, and followed from then on.
//!
//! A handle is never dropped, since it is all that remembers an unsigned version, and so refuses an
//! older one. Each route has handles of its own, so a name can move from one route to another.

use std::{future::pending, sync::Arc, time::Duration};

use blindsum_sdk::{Dataset, Following, Opened, RemoteRecords, RemoteTable};
use moka::future::Cache;
use tokio::{sync::Semaphore, time::timeout};
use tokio_util::task::TaskTracker;

use super::{
    Reading,
    error::{Cause, Error, Result},
    queue::{MOST_WAITING, Queue},
};

/// The most files and sums that are retrieved at once. Others wait their turn.
const MOST_RETRIEVALS: usize = 16;

/// How long `/ready` waits for the replicas.
const READY_WITHIN: Duration = Duration::from_secs(3);

pub struct OnDemand {
    reading: Reading,
    queues: Cache<String, Arc<Queue>>,
    folders: Cache<String, Folder>,
    tables: Cache<String, Following<RemoteTable>>,
    places: Arc<Semaphore>,
    retrievals: TaskTracker,
}

/// Where a dataset's files come from.
#[derive(Clone)]
pub enum Folder {
    Listed(Following<Dataset>),
    /// It was published as records, so each path is a key.
    Records,
}

impl OnDemand {
    pub fn new(reading: Reading, retrievals: TaskTracker) -> Self {
        Self {
            reading,
            queues: Cache::builder().build(),
            folders: Cache::builder().build(),
            tables: Cache::builder().build(),
            places: Semaphore::new(MOST_RETRIEVALS).into(),
            retrievals,
        }
    }

    pub async fn queue(&self, dataset: &str) -> Result<Arc<Queue>> {
        let start = |opened| {
            let records = self.reading.follow_records(opened)?;
            let queue = Arc::new(Queue::new(MOST_WAITING));
            tokio::spawn(send_batches(queue.clone(), records, self.retrievals.clone()));
            Ok(queue)
        };
        self.handle(&self.queues, dataset, start).await
    }

    pub async fn folder(&self, dataset: &str) -> Result<Folder> {
        let follow = |opened| match opened {
            Opened::Records(records) if records.holds_files() => Ok(Folder::Records),
            Opened::Dataset(folder) if folder.manifest().kind().is_folder() => {
                Ok(Folder::Listed(self.reading.paced(folder.follow())))
            }
            other => Err(Error::wrong_kind(&other)),
        };
        self.handle(&self.folders, dataset, follow).await
    }

    pub async fn table(&self, dataset: &str) -> Result<Following<RemoteTable>> {
        let follow = |opened| match opened {
            Opened::Dataset(table) if table.manifest().kind().has_series() => {
                Ok(self.reading.paced(RemoteTable::try_from(table)?.follow()))
            }
            other => Err(Error::wrong_kind(&other)),
        };
        self.handle(&self.tables, dataset, follow).await
    }

    /// The handle of `dataset` among `handles`, or else one that `make` makes of it. Callers who come
    /// together share one opening, and a failure is not kept.
    async fn handle<T: Clone + Send + Sync + 'static>(
        &self,
        handles: &Cache<String, T>,
        dataset: &str,
        make: impl FnOnce(Opened) -> Result<T>,
    ) -> Result<T> {
        let opening = async { make(Box::pin(self.reading.client.open(dataset, None)).await?) };
        handles.try_get_with_by_ref(dataset, opening).await.map_err(Arc::unwrap_or_clone)
    }

    /// Runs `retrieval` when its turn comes. Once begun it goes to the end, even if the caller hangs up.
    pub async fn retrieve<T: Send + 'static>(
        &self,
        retrieval: impl Future<Output = blindsum_sdk::Result<T>> + Send + 'static,
    ) -> Result<T> {
        let place = self.places.clone().acquire_owned().await.expect("it is never closed");
        let running = self.retrievals.spawn(async move {
            let outcome = retrieval.await;
            drop(place);
            outcome.map_err(Error::from)
        });
        running.await.map_err(|_| Error::crashed())?
    }

    pub async fn check_ready(&self) -> Result<()> {
        let Ok(reached) = timeout(READY_WITHIN, self.reading.client.reach()).await else {
            let detail = "too few replicas reply in time; see which with `blindsum status`";
            return Err(Error::new(Cause::NotReady, detail));
        };
        Ok(reached?)
    }
}

/// Sends all the keys that are waiting as one batch, and then those that have come meanwhile.
async fn send_batches(
    queue: Arc<Queue>,
    records: Following<RemoteRecords>,
    retrievals: TaskTracker,
) {
    loop {
        queue.wait_for_keys().await;
        let batch = retrievals.spawn(send_batch(queue.clone(), records.clone()));
        if batch.await.is_err() {
            queue.refuse(Error::crashed()).hand_out();
        }
    }
}

async fn send_batch(queue: Arc<Queue>, records: Following<RemoteRecords>) {
    let delivery = match records.current().await {
        Ok(records) => queue.send(&records, usize::MAX, pending()).await,
        Err(error) => queue.refuse(error.into()),
    };
    delivery.hand_out();
}
