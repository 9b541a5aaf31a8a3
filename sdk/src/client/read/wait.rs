//! Hides how long it takes to turn names, weights or keys into functions.
//!
//! That work comes after the replicas have been contacted, and before the first query. So it runs
//! within a wait whose length follows from public sizes, and is several times what the work needs. A
//! machine that overruns it waits until a doubling of it, and so shows no more than which one.

use std::time::Duration;

use tokio::time::Instant;

use crate::{
    Client, Error, Event,
    client::{
        blocking,
        timer::{sleep_exactly_until, sleep_here_if_near},
    },
};

/// Enough to start a thread, and to tell the user of a mistake.
const LEAST: Duration = Duration::from_millis(2);

#[derive(Clone, Copy)]
pub struct Wait {
    started: Instant,
    length: Duration,
}

impl Wait {
    /// Starts a wait that allows the time `each` for every one of the `items`.
    pub fn start(each: Duration, items: usize) -> Self {
        Self { started: Instant::now(), length: LEAST + each.mul_f64(items as f64) }
    }

    /// Allows the time `each` for every one of some further `items`.
    pub fn and(self, each: Duration, items: usize) -> Self {
        Self { length: self.length + each.mul_f64(items as f64), ..self }
    }

    /// Counts the wait from an earlier moment, for work that had to come before its length was known.
    pub fn since(self, started: Instant) -> Self {
        Self { started, ..self }
    }

    /// Runs `work` on another thread, and gives its outcome when the wait is over.
    pub async fn cover<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> T {
        let (outcome, end) = blocking(move || {
            let outcome = work();
            let end = self.next_end();
            sleep_here_if_near(end);
            (outcome, end)
        })
        .await;
        sleep_exactly_until(end).await;
        outcome
    }

    /// Tells the user of a `mistake`, if the work found one, and sits out the rest of the wait.
    pub async fn end(self, client: &Client, mistake: Option<&Error>) {
        if let Some(mistake) = mistake {
            client.emit(Event::Covering { mistake: mistake.fact() });
        }
        sleep_exactly_until(self.next_end()).await;
    }

    /// When the wait ends, for work that has just finished.
    fn next_end(self) -> Instant {
        self.started + covering(self.length, self.started.elapsed())
    }
}

/// The first doubling of `length` that is no less than `taken`.
fn covering(mut length: Duration, taken: Duration) -> Duration {
    while length < taken {
        length *= 2;
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outcome_never_comes_before_the_doubling_that_covers_its_work() {
        let runtime = tokio::runtime::Runtime::new().unwrap();
        for (work_millis, least_millis) in [(0, 20), (45, 80)] {
            let wait = Wait { started: Instant::now(), length: Duration::from_millis(20) };
            runtime.block_on(
                wait.cover(move || std::thread::sleep(Duration::from_millis(work_millis))),
            );
            assert!(wait.started.elapsed() >= Duration::from_millis(least_millis));
        }
    }

    #[test]
    fn work_that_overruns_is_rounded_up_to_a_doubling() {
        let waited = |taken| covering(Duration::from_millis(10), Duration::from_millis(taken));
        assert_eq!(
            [0, 10, 11, 20, 21].map(|taken| waited(taken).as_millis()),
            [10, 10, 20, 20, 40]
        );
    }
}
