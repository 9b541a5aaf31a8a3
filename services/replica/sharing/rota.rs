//! Gives parties turns on a few threads, one request at a time for each.
//!
//! A party's requests wait in a line of their own, and only the first of each line waits for a thread.
//! Both waits are in order of arrival, so parties take turns however much each asks for.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, Weak},
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Party;

/// The most requests of one party that wait or run.
const LONGEST_LINE: usize = 256;

pub struct Rota {
    threads: Arc<Semaphore>,
    /// Each request that waits or runs holds its party's line.
    lines: Mutex<HashMap<Party, Weak<Semaphore>>>,
}

/// The right to a thread, until it is dropped.
pub struct Slot {
    _thread: OwnedSemaphorePermit,
    _first_in_line: OwnedSemaphorePermit,
}

impl Rota {
    pub fn new(threads: usize) -> Self {
        Self { threads: Semaphore::new(threads).into(), lines: Mutex::default() }
    }

    /// Waits for a turn, unless the party's line is full.
    pub async fn wait(&self, party: Party) -> Option<Slot> {
        let _first_in_line = self.line_of(party)?.acquire_owned().await.ok()?;
        let _thread = self.threads.clone().acquire_owned().await.ok()?;
        Some(Slot { _thread, _first_in_line })
    }

    fn line_of(&self, party: Party) -> Option<Arc<Semaphore>> {
        let mut lines = self.lines.lock().unwrap();
        if let Some(line) = lines.get(&party).and_then(Weak::upgrade) {
            return (Arc::strong_count(&line) <= LONGEST_LINE).then_some(line);
        }
        lines.retain(|_, line| line.strong_count() > 0);
        let line = Arc::new(Semaphore::new(1));
        lines.insert(party, Arc::downgrade(&line));
        Some(line)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn a_party_with_many_requests_takes_turns_with_one_that_comes_later() {
        let rota = Rota::new(1);
        let served = Mutex::new(Vec::new());
        let request = async |name: &'static str| {
            let Some(_slot) = rota.wait(Party::of_token(name)).await else { return };
            tokio::task::yield_now().await;
            served.lock().unwrap().push(name);
        };
        join_all(["hog"; 20].into_iter().chain(["other"]).map(request)).await;
        assert_eq!(served.lock().unwrap()[..3], ["hog", "other", "hog"]);
    }
}
