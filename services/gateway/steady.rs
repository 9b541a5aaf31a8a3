//! Sends a batch of one size at every tick, so that replicas learn neither when nor how much is asked.
//!
//! Each dataset has two loops, and neither waits for the other or for a caller. One checks for newer
//! versions, and leaves its verdict where the other can read it at once. The other starts a task at
//! every tick, which sends whichever keys are first in the queue. Both run on a thread of their own,
//! so that a crowd of callers cannot queue ahead of them.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, SystemTime},
};

use blindsum_sdk::{
    Following, RemoteRecords,
    internal::{TIMER_SLACK, sleep_exactly_until},
};
use futures_util::future::{join, join_all};
use tokio::{
    task::spawn_blocking,
    time::{Instant, Interval, MissedTickBehavior, interval, sleep_until},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{
    LONGEST_CHECK, Reading,
    error::{Cause, Error, Result},
    log,
    queue::{MOST_WAITING, Queue},
};

pub const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);

/// The queue holds as many keys as this many ticks send.
const TICKS_OF_BACKLOG: usize = 64;

/// A tick is given up after this many intervals, so a replica that stalls cannot pile up more.
const TICKS_UNDER_WAY: u32 = 256;

pub struct Schedule {
    pub interval: Duration,
    pub datasets: Vec<String>,
}

pub struct Steady {
    lanes: BTreeMap<String, Arc<Lane>>,
}

/// All that belongs to one dataset.
struct Lane {
    dataset: String,
    reading: Reading,
    queue: Arc<Queue>,
    /// There is none until the first check has ended.
    verdict: Mutex<Option<Verdict>>,
}

/// What the last check found.
#[derive(Clone)]
struct Verdict {
    /// The last version that could be used.
    records: Option<RemoteRecords>,
    /// Why callers cannot be served, if they cannot.
    refusal: Option<Error>,
    /// It is on the wall clock, which keeps running while a machine sleeps.
    at: SystemTime,
}

impl Steady {
    /// Ticks until `stopping`. It counts among `retrievals` until its last tick has ended.
    pub fn start(
        reading: Reading,
        schedule: Schedule,
        retrievals: &TaskTracker,
        stopping: &CancellationToken,
    ) -> io::Result<Self> {
        let mut lanes = BTreeMap::new();
        for dataset in schedule.datasets {
            lanes.insert(dataset.clone(), Arc::new(Lane::new(dataset, reading.clone())));
        }
        let running: Vec<_> = lanes.values().cloned().collect();
        let running = run(running, schedule.interval, stopping.clone());
        let running = retrievals.track_future(running);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        thread::Builder::new().name("blindsum-steady".into()).spawn(move || {
            runtime.block_on(running);
            runtime.shutdown_background();
        })?;
        Ok(Self { lanes })
    }

    pub fn queue(&self, dataset: &str) -> Result<Arc<Queue>> {
        let lane = self.lanes.get(dataset).ok_or_else(|| self.refusal())?;
        match lane.verdict().and_then(|verdict| verdict.refusal) {
            Some(error) => Err(error),
            None => Ok(lane.queue.clone()),
        }
    }

    /// For a request that would have to be sent outside a tick.
    pub fn refusal(&self) -> Error {
        let datasets: Vec<_> = self.lanes.keys().map(String::as_str).collect();
        let detail = format!(
            "with --steady, this gateway only looks up keys in {}; run another for the rest",
            datasets.join(", ")
        );
        Error::new(Cause::Steady, detail)
    }

    /// Goes by the last checks, since a request to the replicas would show.
    pub fn check_ready(&self) -> Result<()> {
        for (dataset, lane) in &self.lanes {
            let Some(verdict) = lane.verdict() else {
                let detail = format!("{dataset:?} is being opened; try again shortly");
                return Err(Error::new(Cause::NotReady, detail));
            };
            verdict.refusal.map_or(Ok(()), Err)?;
        }
        Ok(())
    }
}

async fn run(lanes: Vec<Arc<Lane>>, interval: Duration, stopping: CancellationToken) {
    let ticks = TaskTracker::new();
    let loops =
        lanes.iter().map(|lane| join(lane.keep_checking(), lane.keep_time(interval, &ticks)));
    stopping.run_until_cancelled(join_all(loops)).await;
    // To work off the backlog first would show its length.
    for lane in &lanes {
        lane.queue.close(Error::new(Cause::Busy, "the gateway is stopping; try again shortly"));
    }
    ticks.close();
    ticks.wait().await;
}

/// Waits for the next tick, and gives its time. How late the `clock` wakes depends on when this thread
/// last had work, and so on the callers. So every tick is equally late.
async fn on_the_dot(clock: &mut Interval) -> Instant {
    let due = clock.tick().await;
    sleep_exactly_until(due + TIMER_SLACK).await;
    due
}

impl Lane {
    fn new(dataset: String, reading: Reading) -> Self {
        let queue = Queue::new(MOST_WAITING.min(reading.pad_to * TICKS_OF_BACKLOG));
        Self { dataset, reading, queue: queue.into(), verdict: Mutex::default() }
    }

    /// The last verdict. It becomes a refusal if the next check is long overdue.
    fn verdict(&self) -> Option<Verdict> {
        let mut verdict = self.verdict.lock().unwrap().clone()?;
        let lifetime = self.reading.max_lag.max(LONGEST_CHECK).saturating_add(self.reading.every());
        if verdict.at.elapsed().is_ok_and(|age| age > lifetime) {
            let detail = "the check for a newer version is overdue; see `blindsum status`";
            verdict.refusal.get_or_insert_with(|| Error::new(Cause::Stale, detail));
        }
        Some(verdict)
    }

    async fn keep_checking(&self) {
        let mut clock = interval(self.reading.every());
        clock.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut following = None;
        let mut records = None;
        loop {
            on_the_dot(&mut clock).await;
            let refusal = match self.check(&mut following).await {
                Ok(current) => {
                    records = Some(current);
                    None
                }
                Err(error) => {
                    log::warn(&format!("cannot serve {:?}: {}", self.dataset, error.detail()));
                    Some(error)
                }
            };
            let verdict = Verdict { records: records.clone(), refusal, at: SystemTime::now() };
            *self.verdict.lock().unwrap() = Some(verdict);
        }
    }

    /// Opens the dataset, or once it is open, checks for a newer version.
    async fn check(
        &self,
        following: &mut Option<Following<RemoteRecords>>,
    ) -> Result<RemoteRecords> {
        if let Some(following) = following {
            return Ok(following.clone().every(Duration::ZERO).current().await?);
        }
        let opened = self.reading.client.open(&self.dataset, None).await?;
        Ok(following.insert(self.reading.follow_records(opened)?).current().await?)
    }

    /// Starts a task for every tick. A late tick moves no later one.
    async fn keep_time(self: &Arc<Self>, period: Duration, ticks: &TaskTracker) {
        let mut clock = interval(period);
        loop {
            let deadline = on_the_dot(&mut clock).await + period * TICKS_UNDER_WAY;
            // After the process has been suspended, a flood of old ticks would serve nobody.
            if Instant::now() < deadline {
                ticks.spawn(self.clone().tick(deadline));
            }
        }
    }

    async fn tick(self: Arc<Self>, deadline: Instant) {
        let Some(Verdict { records, refusal, .. }) = self.verdict() else { return };
        // A stale version is still sent its padding.
        let most = if refusal.is_some() { 0 } else { self.reading.pad_to };
        if let Some(error) = refusal {
            let queue = self.queue.clone();
            spawn_blocking(move || queue.refuse(error).hand_out());
        }
        let Some(records) = records else { return };
        let delivery = self.queue.send(&records, most, sleep_until(deadline)).await;
        // The time that this takes depends on the number of callers, so it is kept off this thread.
        let _ = spawn_blocking(move || delivery.hand_out()).await;
    }
}

#[cfg(test)]
mod tests {
    use blindsum_sdk::Client;

    use super::*;

    #[test]
    fn a_verdict_goes_stale_when_no_check_follows_it() {
        let client = Client::new(["http://127.0.0.1:1", "http://127.0.0.1:2"]).unwrap();
        let max_lag = Duration::from_secs(300);
        let lane = Lane::new("d".into(), Reading { client, pad_to: 1, max_lag });
        let is_stale_after = |age: Duration| {
            let at = SystemTime::now() - age;
            *lane.verdict.lock().unwrap() = Some(Verdict { records: None, refusal: None, at });
            lane.verdict().unwrap().refusal.is_some_and(|error| error.cause == Cause::Stale)
        };
        assert!(!is_stale_after(max_lag));
        assert!(is_stale_after(max_lag + LONGEST_CHECK + Duration::from_secs(1)));
    }
}
