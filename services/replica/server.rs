//! Accepts connections: TLS, a cap on their number, and a graceful end.
//!
//! The address of a peer is hashed into a party as soon as it is accepted, so nothing can record it.

use std::{sync::Arc, time::Duration};

use axum::Router;
use tokio::{net::TcpListener, time::timeout};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{
    Settings, api,
    connection::Connection,
    sharing::{Party, Seat, Seats},
    task,
    tls::Tls,
};

/// Connections past the limit that are still told so. Any more are closed without a word.
const OVERFLOW: usize = 128;

/// How long running requests get to finish at shutdown.
pub const SHUTDOWN_GRACE: Duration = Duration::from_secs(20);

/// An app with a limit on its connections.
struct CappedApp {
    app: Router,
    seats: Arc<Seats>,
}

impl CappedApp {
    fn new(app: Router, connections: usize) -> Self {
        Self { app, seats: Seats::new(connections) }
    }

    /// The app and a seat in it, if `party` can have one.
    async fn admit(&self, party: Party) -> Option<(Router, Seat)> {
        let seat = self.seats.take(party).await?;
        Some((self.app.clone(), seat))
    }
}

/// What is served at one address.
pub struct Port {
    pub app: Router,
    /// What is served past the limit on connections.
    pub overflow_app: Router,
    pub connections: usize,
    /// How long a connection may stay silent.
    pub idle: Duration,
    pub tls: Option<Arc<Tls>>,
}

/// Serves a replica's `app` until `stop`, and then lets running requests finish.
pub async fn serve(
    listener: TcpListener,
    app: Router,
    settings: &Settings,
    stop: impl Future<Output = ()>,
) {
    let for_pages = |app| api::cors::allow(app, &settings.origins);
    let port = Port {
        app: for_pages(app),
        overflow_app: for_pages(api::overflow_app()),
        connections: settings.limits.connections as usize,
        idle: settings.idle_timeout,
        tls: settings.tls.clone(),
    };
    port.serve(listener, stop).await;
}

impl Port {
    /// Serves until `stop`, and then lets running requests finish.
    pub async fn serve(self, listener: TcpListener, stop: impl Future<Output = ()>) {
        let regular = CappedApp::new(self.app, self.connections);
        let overflow = CappedApp::new(self.overflow_app, OVERFLOW);
        let tls_only_app = api::tls_only_app();
        let tasks = TaskTracker::new();
        let stopping = CancellationToken::new();
        let _renewing = self.tls.clone().map(|tls| task::start(tls.follow_renewals()));
        tokio::pin!(stop);
        loop {
            let accepted = tokio::select! {
                accepted = listener.accept() => accepted,
                () = &mut stop => break,
            };
            let (stream, party) = match accepted {
                Ok((stream, peer)) => (stream, Party::of_address(peer.ip())),
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                }
            };
            let admitted = match regular.admit(party).await {
                None => overflow.admit(party).await,
                admitted => admitted,
            };
            let Some((app, seat)) = admitted else { continue };
            let connection = Connection {
                app,
                tls_only_app: tls_only_app.clone(),
                party,
                activity: seat.activity(),
                tls: self.tls.as_ref().map(|tls| tls.acceptor()),
                idle: self.idle,
                stopping: stopping.clone(),
            };
            tasks.spawn(seat.hold(connection.run(stream)));
        }
        drop(listener);
        stopping.cancel();
        tasks.close();
        let _ = timeout(SHUTDOWN_GRACE, tasks.wait()).await;
    }
}
