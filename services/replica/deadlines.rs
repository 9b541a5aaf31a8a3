//! The times by which a connection's replies must have been taken.
//!
//! Nearly every reply goes to the socket at once. So no timer is set until the connection has done
//! all that it can, and still holds one.

use std::{
    future::poll_fn,
    pin::pin,
    sync::{Arc, Mutex, Weak},
    task::Poll,
    time::Duration,
};

use tokio::time::{Instant, sleep_until};

/// A hold on the connection that a request came on. Every request has one as an extension.
#[derive(Clone, Default)]
pub struct ConnectionHandle(Arc<Mutex<Vec<Weak<Instant>>>>);

/// It binds its connection until it is dropped.
pub struct Deadline {
    _at: Arc<Instant>,
}

impl ConnectionHandle {
    /// Closes the connection after `patience`, unless the result has been dropped by then.
    pub fn cut_after(self, patience: Duration) -> Deadline {
        let at = Arc::new(Instant::now() + patience);
        self.0.lock().unwrap().push(Arc::downgrade(&at));
        Deadline { _at: at }
    }

    /// Runs `serving` until it ends, or a deadline passes. Deadlines must be set from within it.
    pub(super) async fn run_until_overdue(&self, serving: impl Future<Output = ()>) {
        let mut serving = pin!(serving);
        let mut timer = pin!(sleep_until(Instant::now()));
        let step = poll_fn(|context| {
            if serving.as_mut().poll(context).is_ready() {
                return Poll::Ready(());
            }
            let Some(earliest) = self.earliest() else { return Poll::Pending };
            timer.as_mut().reset(earliest);
            timer.as_mut().poll(context)
        });
        step.await;
    }

    fn earliest(&self) -> Option<Instant> {
        let mut deadlines = self.0.lock().unwrap();
        deadlines.retain(|at| at.strong_count() > 0);
        deadlines.iter().filter_map(Weak::upgrade).map(|at| *at).min()
    }
}

#[cfg(test)]
mod tests {
    use std::future::pending;

    use tokio::time::{sleep, timeout};

    use super::*;

    #[tokio::test]
    async fn only_a_deadline_that_is_still_held_cuts_the_connection() {
        let handle = ConnectionHandle::default();
        let mut has_outlived_the_first = false;
        let serving = async {
            let _distant = handle.clone().cut_after(Duration::from_secs(3600));
            drop(handle.clone().cut_after(Duration::ZERO));
            sleep(Duration::from_millis(10)).await;
            has_outlived_the_first = true;
            let _near = handle.clone().cut_after(Duration::from_millis(10));
            pending().await
        };
        let running = timeout(Duration::from_secs(10), handle.run_until_overdue(serving));
        running.await.expect("the connection is cut");
        assert!(has_outlived_the_first);
    }
}
