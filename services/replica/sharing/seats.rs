//! Shares a node's connections among parties. While there is room, one party may have them all.
//!
//! When every seat is taken, a newcomer can get one from a party that has the most:
//!
//! 1. That party's idlest connection is closed, if it has been idle for a second. A party may
//!    replace its own in this way.
//! 2. If it has none so idle, its newest connection is cut, provided that it is left with no fewer
//!    than the newcomer's party then has. Otherwise requests that never end could hold every seat.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

use super::Party;
use crate::replica::activity::Activity;

/// A connection that has been silent for less than this is likely to have a request on its way.
const LEAST_IDLENESS: Duration = Duration::from_secs(1);

pub struct Seats {
    free: Arc<Semaphore>,
    /// Only the parties that have some, each with its connections from the oldest to the newest.
    taken: Mutex<HashMap<Party, Vec<Arc<Occupant>>>>,
}

#[derive(Default)]
struct Occupant {
    activity: Activity,
    evicted: CancellationToken,
}

/// One connection's seat, until it is dropped.
pub struct Seat {
    seats: Arc<Seats>,
    party: Party,
    occupant: Arc<Occupant>,
    _permit: OwnedSemaphorePermit,
}

impl Seats {
    pub fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { free: Semaphore::new(count).into(), taken: Mutex::default() })
    }

    /// A seat for `party`, unless all are taken and none has to be given up.
    pub async fn take(self: &Arc<Self>, party: Party) -> Option<Seat> {
        let permit = match self.free.clone().try_acquire_owned() {
            Ok(permit) => permit,
            Err(_) => {
                self.yielding_to(party, Instant::now())?.evicted.cancel();
                // This waits until its socket is closed, so the limit on open files holds.
                self.free.clone().acquire_owned().await.ok()?
            }
        };
        let occupant = Arc::<Occupant>::default();
        self.taken.lock().unwrap().entry(party).or_default().push(occupant.clone());
        Some(Seat { seats: self.clone(), party, occupant, _permit: permit })
    }

    /// The connection that must make room for one of `newcomer`.
    fn yielding_to(&self, newcomer: Party, now: Instant) -> Option<Arc<Occupant>> {
        let taken = self.taken.lock().unwrap();
        let most = taken.values().map(Vec::len).max()?;
        let mut largest = taken.values().filter(|occupants| occupants.len() == most);
        let idleness = |occupant: &Occupant| occupant.activity.idleness(now);
        let idlest = largest.clone().flatten().max_by_key(|occupant| idleness(occupant))?;
        if idleness(idlest) >= LEAST_IDLENESS {
            return Some(idlest.clone());
        }
        let own = taken.get(&newcomer).map_or(0, Vec::len);
        if most < own + 2 {
            return None;
        }
        largest.next()?.last().cloned()
    }
}

impl Seat {
    pub fn activity(&self) -> Activity {
        self.occupant.activity.clone()
    }

    /// Runs `serving` until it ends, or the seat goes to another connection.
    pub async fn hold(self, serving: impl Future<Output = ()>) {
        self.occupant.evicted.run_until_cancelled(serving).await;
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut taken = self.seats.taken.lock().unwrap();
        let mut own = taken.remove(&self.party).unwrap_or_default();
        own.retain(|other| !Arc::ptr_eq(other, &self.occupant));
        if !own.is_empty() {
            taken.insert(self.party, own);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_largest_party_yields_its_idlest_or_else_its_newest() {
        let [small, large, stranger] = ["small", "large", "stranger"].map(Party::of_token);
        let seats = Seats::new(5);
        let start = Instant::now();
        let mut seated = Vec::new();
        for party in [small, small, large, large, large] {
            seated.push(seats.take(party).await.unwrap());
        }
        let yielding = |newcomer, now| {
            let occupant = seats.yielding_to(newcomer, now)?;
            seated.iter().position(|seat| Arc::ptr_eq(&seat.occupant, &occupant))
        };
        let later = Instant::now() + LEAST_IDLENESS;
        let newcomers = [small, large, stranger];
        assert_eq!(newcomers.map(|party| yielding(party, start)), [None, None, Some(4)]);

        let requests = [2, 4].map(|place| seated[place].activity().begin_request());
        assert_eq!(newcomers.map(|party| yielding(party, later)), [Some(3); 3]);
        let last_request = seated[3].activity().begin_request();
        assert_eq!(newcomers.map(|party| yielding(party, later)), [None, None, Some(4)]);

        drop((requests, last_request, seated));
        assert!(seats.taken.lock().unwrap().is_empty(), "no party is remembered");
    }
}
