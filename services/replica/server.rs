//! Accepts connections: TLS, a cap on their number, timeouts, and a graceful end.
//!
//! The address of a peer is dropped as soon as it is accepted, so nothing can record it.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::{Context, anyhow};
use axum::{Router, http::header, routing::get};
use hyper::{
    Request,
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::timeout,
};
use tokio_io_timeout::TimeoutStream;
use tokio_rustls::TlsAcceptor;
use tokio_util::{
    sync::CancellationToken,
    task::{AbortOnDropHandle, TaskTracker},
};

use super::{Error, Settings, api};

/// Connections past the limit that are still told so. Any more are closed without a word.
const OVERFLOW: usize = 128;

/// How long running requests get to finish at shutdown.
const LAST_CALL: Duration = Duration::from_secs(20);

pub fn tls_config(certificate: &Path, key: &Path) -> anyhow::Result<Arc<ServerConfig>> {
    let unreadable = |path: &Path, what| {
        let path = path.display().to_string();
        move |error| anyhow!("cannot read {path} ({error}); give {what} in PEM")
    };
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect);
    let chain = chain.map_err(unreadable(certificate, "--tls-cert a certificate chain"))?;
    let key =
        PrivateKeyDer::from_pem_file(key).map_err(unreadable(key, "--tls-key a private key"))?;
    let config =
        ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into());
    let config = config
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key);
    Ok(config
        .context("give --tls-cert a certificate, and --tls-key the key that belongs to it")?
        .into())
}

/// Serves `app` until `stop`, and then lets running requests finish.
pub async fn serve(
    listener: TcpListener,
    app: Router,
    settings: &Settings,
    stop: impl Future<Output = ()>,
) {
    let refusal = || async { ([(header::CONNECTION, "close")], Error::busy("connections")) };
    let crowded = Router::new().route("/health", get(api::health)).fallback(refusal);
    let rooms = [(settings.limits.connections as usize, app), (OVERFLOW, crowded)]
        .map(|(size, app)| (Arc::new(Semaphore::new(size)), app));
    let (tasks, stopping) = (TaskTracker::new(), CancellationToken::new());
    tokio::pin!(stop);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        let stream = match accepted {
            Ok((stream, _)) => stream,
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let seat = rooms
            .iter()
            .find_map(|(seats, app)| Some((seats.clone().try_acquire_owned().ok()?, app)));
        let Some((seat, app)) = seat else { continue };
        let connection = Connection {
            app: app.clone(),
            idle: settings.idle_timeout,
            stopping: stopping.clone(),
        };
        let tls = settings.tls.clone().map(TlsAcceptor::from);
        tasks.spawn(async move {
            connection.open(stream, tls).await;
            drop(seat);
        });
    }
    drop(listener);
    stopping.cancel();
    tasks.close();
    let _ = timeout(LAST_CALL, tasks.wait()).await;
}

/// The connection that a request came on.
#[derive(Clone)]
pub struct Line(CancellationToken);

impl Line {
    /// Closes the connection after `patience`, unless the handle has been dropped by then.
    pub fn cut_after(self, patience: Duration) -> AbortOnDropHandle<()> {
        AbortOnDropHandle::new(tokio::spawn(async move {
            tokio::time::sleep(patience).await;
            self.0.cancel();
        }))
    }
}

struct Connection {
    app: Router,
    idle: Duration,
    stopping: CancellationToken,
}

impl Connection {
    async fn open(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(self.idle));
        let stream = Box::pin(stream);
        let Some(tls) = tls else { return self.serve(stream).await };
        if let Ok(Ok(stream)) = timeout(self.idle, tls.accept(stream)).await {
            self.serve(stream).await;
        }
    }

    async fn serve(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let (app, cut) = (TowerToHyperService::new(self.app), CancellationToken::new());
        let service = service_fn({
            let line = Line(cut.clone());
            move |mut request: Request<Incoming>| {
                request.extensions_mut().insert(line.clone());
                app.call(request)
            }
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            // This clock also runs between requests.
            .header_read_timeout(self.idle)
            .max_buf_size(128 << 10)
            .serve_connection(TokioIo::new(stream), service);
        tokio::pin!(connection);
        // A connection's own errors are its peer's doing, and concern nobody else.
        let serving = async {
            if self.stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        };
        cut.run_until_cancelled(serving).await;
    }
}
