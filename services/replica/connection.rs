//! One connection, from its TLS handshake to its end, and the handle by which a reply can cut it.

use std::time::Duration;

use axum::Router;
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
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::timeout,
};
use tokio_io_timeout::TimeoutStream;
use tokio_rustls::TlsAcceptor;
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

/// A hold on the connection that a request came on. Every request has one as an extension.
#[derive(Clone)]
pub struct ConnectionHandle(CancellationToken);

impl ConnectionHandle {
    /// Closes the connection after `patience`, unless the result has been dropped by then.
    pub fn cut_after(self, patience: Duration) -> AbortOnDropHandle<()> {
        let countdown = async move {
            tokio::time::sleep(patience).await;
            self.0.cancel();
        };
        AbortOnDropHandle::new(tokio::spawn(countdown))
    }
}

pub struct Connection {
    pub app: Router,
    pub tls: Option<TlsAcceptor>,
    /// How long the peer may stay silent, or leave a reply unread.
    pub idle: Duration,
    /// Once this is cancelled, the request that is running is the last.
    pub stopping: CancellationToken,
}

impl Connection {
    /// Serves requests until the peer leaves, the connection is cut, or the replica stops.
    pub async fn run(self, stream: TcpStream) {
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(self.idle));
        let stream = Box::pin(stream);
        let Some(tls) = &self.tls else { return self.serve_http(stream).await };
        let handshake = timeout(self.idle, tls.accept(stream)).await;
        if let Ok(Ok(stream)) = handshake {
            self.serve_http(stream).await;
        }
    }

    async fn serve_http(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let app = TowerToHyperService::new(self.app);
        let cut = CancellationToken::new();
        let handle = ConnectionHandle(cut.clone());
        let respond = move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(handle.clone());
            app.call(request)
        };
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            // This clock also runs between requests.
            .header_read_timeout(self.idle)
            .max_buf_size(128 << 10)
            .serve_connection(TokioIo::new(stream), service_fn(respond));
        tokio::pin!(connection);
        // A connection's own errors are its peer's doing, and concern nobody else.
        let serving = async {
            let ended = self.stopping.run_until_cancelled(connection.as_mut()).await;
            if ended.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        };
        cut.run_until_cancelled(serving).await;
    }
}
