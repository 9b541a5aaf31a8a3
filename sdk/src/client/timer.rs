//! A sleep whose end shows nothing of when it began.
//!
//! The runtime's timer sleeps for whole milliseconds from the moment that its thread runs out of work.
//! So it wakes at the fraction of a millisecond at which that work ended, which a replica could measure.
//! A thread's own sleep has no such steps, and takes the last stretch.

use std::{thread, time::Duration};

use tokio::time::{Instant, sleep_until};

use super::blocking;

/// More than the two milliseconds by which the runtime's timer can be late.
pub const TIMER_SLACK: Duration = Duration::from_millis(3);

/// Sleeps until `end`. It holds a blocking thread for at most [`TIMER_SLACK`].
pub async fn sleep_exactly_until(end: Instant) {
    if time_until(end) > TIMER_SLACK {
        sleep_until(end - TIMER_SLACK).await;
    }
    if Instant::now() < end {
        blocking(move || thread::sleep(time_until(end))).await;
    }
}

/// Sleeps on a blocking thread until `end`, if that is near. It spares [`sleep_exactly_until`] waking another.
pub fn sleep_here_if_near(end: Instant) {
    let rest = time_until(end);
    if rest <= TIMER_SLACK {
        thread::sleep(rest);
    }
}

fn time_until(end: Instant) -> Duration {
    end.saturating_duration_since(Instant::now())
}
