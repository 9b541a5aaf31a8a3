//! What the commands that run a server or tend a replica share.

use std::{
    net::{SocketAddr, ToSocketAddrs},
    sync::Arc,
    time::Duration,
};

use anyhow::{Result, anyhow};
use axum::Router;
use tokio::net::TcpListener;
use tracing::Level;
use tracing_subscriber::{filter::Targets, prelude::*};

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

/// The one address that `HOST:PORT` stands for: its first of IPv4, or else its first. To try each in
/// turn would let two replicas listen on what looks like one address.
pub fn resolve(text: &str) -> Result<SocketAddr, String> {
    let remedy = "write HOST:PORT, such as localhost:7401, 0.0.0.0:7401 or [::1]:7401";
    let addresses = text.to_socket_addrs().map_err(|error| format!("{error}; {remedy}"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| format!("it has no address; {remedy}"))
}

pub async fn bind(address: SocketAddr) -> Result<TcpListener> {
    let bound = TcpListener::bind(address).await;
    bound.map_err(|error| anyhow!("cannot listen on {address}: {error}; choose another --listen"))
}

/// Logs our own events to standard error. Those of other crates may hold addresses or bodies.
pub fn start_logging(level: Level) {
    let format = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let ours = Targets::new().with_target("blindsum", level);
    tracing_subscriber::registry().with(format).with(ours).init();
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
