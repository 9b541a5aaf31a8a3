//! Holds tokens to their number of requests a second.
//!
//! Each request adds its share of a second to a debt, which the passing of time pays off. A request
//! that would bring the debt past one second is refused.

use std::{
    collections::HashMap,
    num::NonZero,
    sync::Mutex,
    time::{Duration, Instant},
};

use super::Party;

const SECOND: Duration = Duration::from_secs(1);

/// When each debt will have been paid.
#[derive(Default)]
pub struct Rates(Mutex<HashMap<Party, Instant>>);

impl Rates {
    /// Counts a request at `now`, unless it is past the `rate`.
    pub fn admit(&self, party: Party, rate: NonZero<u32>, now: Instant) -> bool {
        let mut debts = self.0.lock().unwrap();
        let paid_at = debts.entry(party).or_insert(now);
        let with_this = now.max(*paid_at) + SECOND / rate.get();
        let is_within = with_this <= now + SECOND;
        if is_within {
            *paid_at = with_this;
        }
        is_within
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_of_one_second_is_followed_by_the_rate() {
        let rates = Rates::default();
        let start = Instant::now();
        let admitted = |millis| {
            let now = start + Duration::from_millis(millis);
            (0..99).filter(|_| rates.admit(Party::default(), NonZero::new(4).unwrap(), now)).count()
        };
        assert_eq!([0, 100, 500, 9000].map(admitted), [4, 0, 2, 4]);
    }
}
