//! The keys of one dataset that wait to be sent, in the order in which they came.
//!
//! A key stays in the queue even if its caller hangs up, and repeats are kept. So the size of a batch
//! never depends on which keys are in it.

use std::{
    collections::VecDeque,
    iter,
    sync::{Arc, Mutex},
};

use blindsum_core::internal::records::MAX_KEY_BYTES;
use blindsum_sdk::{RemoteRecords, records::Lookups};
use tokio::sync::{Notify, oneshot};
use zeroize::Zeroizing;

use super::{
    error::{Cause, Error, Result},
    log,
};

/// The most keys that can wait for one dataset.
pub const MOST_WAITING: usize = 1 << 16;

pub struct Queue {
    state: Mutex<State>,
    capacity: usize,
    arrivals: Notify,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Waiting>,
    /// Why no more keys are taken, once that is so.
    closed: Option<Error>,
}

struct Waiting {
    key: Zeroizing<String>,
    caller: Caller,
}

type Caller = oneshot::Sender<Result<Outcome>>;

/// The result for one key, as its place in a batch.
pub struct Outcome {
    pub lookups: Arc<Lookups>,
    pub place: usize,
}

/// A batch that has been retrieved, and the callers who wait for it.
pub struct Delivery {
    callers: Vec<Caller>,
    lookups: Result<Arc<Lookups>>,
}

impl Queue {
    pub fn new(capacity: usize) -> Self {
        Self { state: Mutex::default(), capacity, arrivals: Notify::new() }
    }

    /// Waits until all of `keys` have been looked up, and gives their results in order.
    pub async fn look_up(&self, keys: Vec<String>) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::with_capacity(keys.len());
        for receiver in self.join(keys)? {
            outcomes.push(receiver.await.map_err(|_| Error::crashed())??);
        }
        Ok(outcomes)
    }

    /// Adds all of `keys`, or none.
    fn join(&self, keys: Vec<String>) -> Result<Vec<oneshot::Receiver<Result<Outcome>>>> {
        self.check_limits(&keys)?;
        let mut joining = Vec::with_capacity(keys.len());
        let mut receivers = Vec::with_capacity(keys.len());
        for key in keys {
            let (caller, receiver) = oneshot::channel();
            joining.push(Waiting { key: key.into(), caller });
            receivers.push(receiver);
        }

        let mut state = self.state.lock().unwrap();
        if let Some(error) = &state.closed {
            return Err(error.clone());
        }
        if state.waiting.len() + joining.len() > self.capacity {
            return Err(Error::new(Cause::Busy, "too many keys are waiting; try again shortly"));
        }
        state.waiting.extend(joining);
        self.arrivals.notify_one();
        Ok(receivers)
    }

    fn check_limits(&self, keys: &[String]) -> Result<()> {
        let detail = if keys.len() > self.capacity {
            format!("at most {} keys can wait; send fewer at a time", self.capacity)
        } else if keys.iter().any(|key| key.len() > MAX_KEY_BYTES) {
            format!("no dataset has a key of over {MAX_KEY_BYTES} bytes; leave such keys out")
        } else {
            return Ok(());
        };
        Err(Error::new(Cause::PastLimit, detail))
    }

    /// Ends once a key is waiting.
    pub async fn wait_for_keys(&self) {
        while self.state.lock().unwrap().waiting.is_empty() {
            self.arrivals.notified().await;
        }
    }

    /// Looks up the first `most` keys in `records`, as one batch. It does so even if there are none,
    /// and gives up if `overdue` ends first.
    pub async fn send(
        &self,
        records: &RemoteRecords,
        most: usize,
        overdue: impl Future<Output = ()>,
    ) -> Delivery {
        let mut callers = Vec::new();
        // The keys are taken only when the SDK reads them, within the wait that hides their number.
        let batch = iter::once_with(|| self.take(most)).flatten();
        let keys = batch.map(|Waiting { key, caller }| {
            callers.push(caller);
            records.trimmed(&key).to_owned()
        });
        let lookups = tokio::select! {
            lookups = records.lookup_each(keys) => lookups.map(Arc::new).map_err(Error::from),
            () = overdue => Err(too_slow()),
        };
        Delivery { callers, lookups }
    }

    /// Gives `error` to every key that is waiting.
    pub fn refuse(&self, error: Error) -> Delivery {
        let callers = self.take(usize::MAX).into_iter().map(|waiting| waiting.caller).collect();
        Delivery { callers, lookups: Err(error) }
    }

    /// Gives `error` to every key that is waiting, and to all that come later.
    pub fn close(&self, error: Error) {
        self.state.lock().unwrap().closed = Some(error.clone());
        self.refuse(error).hand_out();
    }

    fn take(&self, most: usize) -> Vec<Waiting> {
        let waiting = &mut self.state.lock().unwrap().waiting;
        waiting.drain(..most.min(waiting.len())).collect()
    }
}

impl Delivery {
    pub fn hand_out(self) {
        for (place, caller) in self.callers.into_iter().enumerate() {
            let outcome = self.lookups.clone().map(|lookups| Outcome { lookups, place });
            // Nobody receives it if the caller has hung up.
            let _ = caller.send(outcome);
        }
    }
}

fn too_slow() -> Error {
    let detail =
        "the replicas cannot keep up; give --steady a longer interval, or tell their operators";
    log::warn(detail);
    Error::new(Cause::Unavailable, detail)
}
