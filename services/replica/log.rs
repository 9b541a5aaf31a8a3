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

pub struct RequestLog(mpsc::Sender<Message>);

enum Message {
    Record(Request),
    Flush(oneshot::Sender<()>),
}

impl RequestLog {
    pub fn start(store: Store, retention: Duration) -> Self {
        let (sender, receiver) = mpsc::channel(BACKLOG);
        tokio::spawn(write_batches(store, retention, receiver));
        Self(sender)
    }

    pub fn record(&self, request: Request) {
        let _ = self.0.try_send(Message::Record(request));
    }

    /// Waits until what has been recorded so far is written, or has failed to be.
    pub async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        if self.0.send(Message::Flush(done)).await.is_ok() {
            let _ = flushed.await;
        }
    }
}

fn ticks(period: Duration) -> Interval {
    let mut ticks = interval(period);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

/// Gathers records, and writes them at each tick or flush. A batch that cannot be written is kept
/// for the next time. Whoever asked for a flush hears of its end when their sender is dropped.
async fn write_batches(store: Store, retention: Duration, mut messages: mpsc::Receiver<Message>) {
    let mut writes = ticks(WRITE_PERIOD);
    let mut trims = ticks(TRIM_PERIOD);
    let mut batch = Vec::new();
    loop {
        let waiting = tokio::select! {
            message = messages.recv() => match message {
                Some(Message::Record(request)) => {
                    if batch.len() < BACKLOG {
                        batch.push(request);
                    }
                    continue;
                }
                Some(Message::Flush(waiting)) => Some(waiting),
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
        if !batch.is_empty() {
            match store.log_requests(&batch).await {
                Ok(()) => batch.clear(),
                Err(error) => tracing::warn!("cannot write the request log: {error}"),
            }
        }
        drop(waiting);
    }
}
