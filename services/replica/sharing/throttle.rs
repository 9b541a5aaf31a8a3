//! Slows the guessing of tokens, at sign-in and in headers, without knowing who is guessing.
//!
//! All attempts on a node share one queue, and failures slow it down. None is turned away, so
//! strangers cannot lock the operator out.
//!
//! Each failure adds a penalty to a debt, which the passing of time pays off. An attempt waits for
//! as long as the debt is more than that of the failures that are forgiven.

use std::time::{Duration, Instant};

use tokio::sync::Mutex;

/// A right token of this length is past guessing, and skips the queue. All that a replica makes are
/// longer, so strangers cannot even delay someone who has one.
const LONG_TOKEN: usize = 32;

/// What each failure costs.
const PENALTY: Duration = Duration::from_millis(500);

/// The failures in a row that delay nobody.
const FORGIVEN: u32 = 10;

/// Tokio's lock is fair, which makes it the queue.
#[derive(Default)]
pub struct Throttle(Mutex<Debt>);

/// When the failures so far will have been paid for.
#[derive(Default)]
struct Debt(Option<Instant>);

impl Throttle {
    /// Waits until an attempt may learn its outcome, and says whether it was slowed. The wait comes
    /// first and is the same for a right token, so hanging up early tells a guesser nothing.
    pub async fn take_turn(&self, token: &str, is_right: bool) -> bool {
        if is_right && token.len() >= LONG_TOKEN {
            return false;
        }
        let mut debt = self.0.lock().await;
        let wait = debt.wait(Instant::now());
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        if !is_right {
            debt.add(Instant::now());
        }
        !wait.is_zero()
    }
}

impl Debt {
    fn owed(&self, now: Instant) -> Duration {
        self.0.map_or(Duration::ZERO, |paid_at| paid_at.saturating_duration_since(now))
    }

    fn wait(&self, now: Instant) -> Duration {
        self.owed(now).saturating_sub(PENALTY * FORGIVEN)
    }

    fn add(&mut self, now: Instant) {
        self.0 = Some(now + self.owed(now) + PENALTY);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_are_paced_after_a_burst_and_forgotten_after_a_pause() {
        let mut debt = Debt::default();
        let mut now = Instant::now();
        for failures in 0..100 {
            let wait = debt.wait(now);
            assert_eq!(wait, if failures <= FORGIVEN { Duration::ZERO } else { PENALTY });
            now += wait;
            debt.add(now);
        }
        now += Duration::from_secs(60);
        debt.add(now);
        assert_eq!(debt.wait(now), Duration::ZERO);
    }
}
