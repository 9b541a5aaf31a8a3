//! What the commands that run or tend a replica share.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use axum::Router;

use crate::{
    dashboard,
    replica::{Replica, api},
};

/// Far longer than a live reader or publisher stays silent.
pub const GRACE: Duration = Duration::from_secs(600);

/// The API and the dashboard.
pub fn app(replica: &Arc<Replica>) -> Router {
    api::app(replica.clone(), dashboard::routes())
}

/// Starts to listen for Ctrl-C and SIGTERM, and returns a future that ends at the first.
#[cfg(unix)]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

#[cfg(not(unix))]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
