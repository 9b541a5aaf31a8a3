//! Runs the SDK's futures while Python waits.
//!
//! The work runs on threads of its own, which never touch Python. So other Python threads go on
//! meanwhile, an event loop on the calling thread is no obstacle, and the time between two requests
//! does not depend on who holds the interpreter.

use std::{
    process,
    sync::{Mutex, mpsc},
    time::Duration,
};

use pyo3::prelude::*;
use tokio::runtime::Runtime;

use crate::error::{Error, Result};

/// How long Ctrl-C may go unnoticed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Waits for `work`. A signal handler that raises, as that of Ctrl-C does, cancels it.
pub fn wait<T: Send + 'static>(
    py: Python<'_>,
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    let task = runtime()?.spawn(async move { _ = sender.send(work.await) });
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(outcome) => return Ok(outcome?),
            Err(mpsc::RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| task.abort())?;
            }
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                return Err(Error::new_err("the call panicked; please report this as a bug"));
            }
        }
    }
}

/// Waits for work that computes or reads the disk. If that is cancelled, it runs to its end unseen.
pub fn compute<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    wait(py, async { tokio::task::block_in_place(work) })
}

/// The runtime of this process. A fork copies no threads, so a child starts a runtime of its own.
fn runtime() -> PyResult<&'static Runtime> {
    static STARTED: Mutex<Option<(u32, &'static Runtime)>> = Mutex::new(None);
    let mut started = STARTED.lock().unwrap();
    if let Some((owner, runtime)) = *started
        && owner == process::id()
    {
        return Ok(runtime);
    }
    let runtime = Box::leak(Box::new(Runtime::new()?));
    *started = Some((process::id(), runtime));
    Ok(runtime)
}
