//! Carries records of `/answer` calls to the database in batches, off the path of the answers.

use std::time::Duration;

use tokio::{
    sync::{mpsc, oneshot},
    time::{Interval, MissedTickBehavior, interval},
};

use super::store::{Request, Store};

/// The most records that wait for the database. Past it they are dropped, and answers go on.
const BACKLOG: usize = 1 << 16;

const WRITE_PERIOD: Duration = Duration::from_millis(500);
const TRIM_PERIOD: Duration = Duration::from_secs(60);

pub struct RequestLog {
    records: mpsc::Sender<Request>,
    flushes: mpsc::Sender<Flush>,
}

/// Whoever asked for a flush hears of its end when this is dropped.
type Flush = oneshot::Sender<()>;

impl RequestLog {
    pub fn start(store: Store, retention: Duration) -> Self {
        let (records, recorded) = mpsc::channel(BACKLOG);
        let (flushes, asked) = mpsc::channel(1);
        tokio::spawn(write_batches(store, retention, recorded, asked));
        Self { records, flushes }
    }

    pub fn record(&self, request: Request) {
        let _ = self.records.try_send(request);
    }

    /// Waits until what has been recorded so far is written, or has failed to be.
    pub async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        if self.flushes.send(done).await.is_ok() {
            let _ = flushed.await;
        }
    }
}

fn ticks(period: Duration) -> Interval {
    let mut ticks = interval(period);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

/// Writes the records at each tick or flush. A batch that cannot be written is kept for the next time.
async fn write_batches(
    store: Store,
    retention: Duration,
    mut records: mpsc::Receiver<Request>,
    mut flushes: mpsc::Receiver<Flush>,
) {
    let mut writes = ticks(WRITE_PERIOD);
    let mut trims = ticks(TRIM_PERIOD);
    let mut batch = Vec::new();
    loop {
        let waiting = tokio::select! {
            // Only the first record of a batch wakes this task.
            Some(first) = records.recv(), if batch.is_empty() => {
                batch.push(first);
                continue;
            }
            flush = flushes.recv() => match flush {
                Some(waiting) => Some(waiting),
                None => return,
            },
            _ = writes.tick(), if !batch.is_empty() => None,
            _ = trims.tick() => {
                if let Err(error) = store.trim_requests(retention).await {
                    tracing::warn!("cannot trim the request log: {error}");
                }
                continue;
            }
        };
        while let Ok(request) = records.try_recv() {
            if batch.len() < BACKLOG {
                batch.push(request);
            }
        }
        if !batch.is_empty() {
            match store.log_requests(&batch).await {
                Ok(()) => batch.clear(),
                Err(error) => tracing::warn!("cannot write the request log: {error}"),
            }
        }
        drop(waiting);
    }
}
