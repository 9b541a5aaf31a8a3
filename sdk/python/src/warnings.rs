//! Collects the warnings of one write. Those of a retrieval come with its report.

use std::cell::RefCell;

use blindsum_sdk::Event;

use crate::words;

tokio::task_local! {
    /// Threads can share a client, so each call has a list of its own.
    static WARNINGS: RefCell<Vec<String>>;
}

/// Keeps a client's warning, if it comes from within [`collect`].
pub fn on_event(event: Event) {
    if let Event::Warning(warning) = event {
        let _ = WARNINGS.try_with(|all| all.borrow_mut().push(warning.worded(words::remedy)));
    }
}

/// Runs `write`, and gives its warnings beside its outcome.
pub async fn collect<T, E>(
    write: impl Future<Output = Result<T, E>>,
) -> Result<(T, Vec<String>), E> {
    let collecting = async { Ok((write.await?, WARNINGS.with(RefCell::take))) };
    WARNINGS.scope(RefCell::default(), collecting).await
}
