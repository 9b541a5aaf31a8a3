//! Work that runs beside its caller, on a thread or in a task of its own.

use tokio::task::JoinError;
use tokio_util::task::AbortOnDropHandle;

/// The work panicked, or the runtime ended before it did.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Failed(String);

impl From<JoinError> for Failed {
    fn from(error: JoinError) -> Self {
        Self(error.to_string())
    }
}

/// Runs work that parses, hashes or touches the disk away from the async runtime.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Failed> {
    Ok(tokio::task::spawn_blocking(work).await?)
}

/// Starts `work` at once. Dropping the future that this returns stops it.
pub fn start<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> impl Future<Output = Result<T, Failed>> {
    let running = AbortOnDropHandle::new(tokio::spawn(work));
    async { Ok(running.await?) }
}
