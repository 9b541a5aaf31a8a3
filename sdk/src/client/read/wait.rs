//! Hides how long it takes to turn names, weights or keys into functions.
//!
//! That work comes after the replicas have been contacted, and before the first query. So it runs
//! within a wait whose length follows from public sizes, and is several times what the work needs. A
//! machine that overruns it waits until a doubling of it, and so shows no more than which one.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Client, Error, Event};

/// Enough to start a thread, and to tell the user of a mistake.
const LEAST: Duration = Duration::from_millis(2);

pub struct Wait {
    started: Instant,
    length: Duration,
}

impl Wait {
    /// Starts a wait that allows the time `each` for every one of the `items`.
    pub fn start(each: Duration, items: usize) -> Self {
        Self { started: Instant::now(), length: LEAST + each.mul_f64(items as f64) }
    }

    /// Counts the wait from an earlier moment, for work that had to come before its length was known.
    pub fn since(self, started: Instant) -> Self {
        Self { started, ..self }
    }

    /// Tells the user of a `mistake`, if the work found one, and sits out the rest of the wait.
    pub async fn end(self, client: &Client, mistake: Option<&Error>) {
        if let Some(mistake) = mistake {
            client.emit(Event::Covering { mistake: mistake.fact() });
        }
        tokio::time::sleep_until(self.started + covering(self.length, self.started.elapsed()))
            .await;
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
    fn work_that_overruns_is_rounded_up_to_a_doubling() {
        let waited = |taken| covering(Duration::from_millis(10), Duration::from_millis(taken));
        assert_eq!(
            [0, 10, 11, 20, 21].map(|taken| waited(taken).as_millis()),
            [10, 10, 20, 20, 40]
        );
    }
}
