//! One connection, from its TLS handshake to its end.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::Router;
use hyper::{
    Request,
    body::{Body, Bytes, Frame, Incoming, SizeHint},
    header::{CONNECTION, HeaderValue},
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::{self, AsyncRead, AsyncWrite},
    net::TcpStream,
    time::timeout,
};
use tokio_io_timeout::TimeoutStream;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use super::{activity::Activity, deadlines::ConnectionHandle, sharing::Party};

/// The longest that the rest of a refused body is read for.
const LINGER: Duration = Duration::from_secs(10);

/// The first byte of every TLS connection.
const TLS_HANDSHAKE: u8 = 22;

pub struct Connection {
    pub app: Router,
    /// What a peer is served if it speaks plain HTTP where `tls` is set.
    pub tls_only_app: Router,
    /// Who the peer counts as, in requests that have no token.
    pub party: Party,
    pub activity: Activity,
    pub tls: Option<TlsAcceptor>,
    /// How long the peer may stay silent, or leave a reply unread.
    pub idle: Duration,
    /// Once this is cancelled, the request that is running is the last.
    pub stopping: CancellationToken,
}

/// A plain stream or one with TLS, behind one type so that the HTTP server is compiled once.
trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

impl Connection {
    /// Serves requests until the peer leaves, the connection is cut, or the replica stops.
    pub async fn run(mut self, stream: TcpStream) {
        let _ = stream.set_nodelay(true);
        if self.tls.is_some() {
            let mut first = [0];
            let peeking = timeout(self.idle, stream.peek(&mut first));
            let Some(Ok(Ok(1))) = self.stopping.run_until_cancelled(peeking).await else { return };
            // An alert would mean nothing to a client that speaks plain HTTP.
            if first != [TLS_HANDSHAKE] {
                self.tls = None;
                self.app = self.tls_only_app.clone();
            }
        }
        let mut stream = TimeoutStream::new(self.activity.track(stream));
        stream.set_write_timeout(Some(self.idle));
        let stream = Box::pin(stream);
        let Some(tls) = &self.tls else { return self.serve_http(Box::new(stream)).await };
        let handshake = timeout(self.idle, tls.accept(stream)).await;
        if let Ok(Ok(stream)) = handshake {
            self.serve_http(Box::new(stream)).await;
        }
    }

    async fn serve_http(self, mut stream: Box<dyn Stream>) {
        let has_unread_body = Arc::new(AtomicBool::new(false));
        self.exchange(&mut stream, &has_unread_body).await;
        // To close a socket with bytes still coming would reset it, and the peer could lose the
        // refusal that it has been sent.
        if has_unread_body.load(Relaxed) {
            let mut nowhere = io::sink();
            let discarding = timeout(LINGER.min(self.idle), io::copy(&mut stream, &mut nowhere));
            self.stopping.run_until_cancelled(discarding).await;
        }
    }

    async fn exchange(&self, stream: &mut Box<dyn Stream>, has_unread_body: &Arc<AtomicBool>) {
        let app = TowerToHyperService::new(self.app.clone());
        let handle = ConnectionHandle::default();
        let respond = |mut request: Request<Incoming>| {
            request.extensions_mut().insert(handle.clone());
            request.extensions_mut().insert(self.party);
            let handling = self.activity.begin_request();
            let responding = app.call(request.map(|body| Watched::new(body, has_unread_body)));
            let has_unread_body = has_unread_body.clone();
            async move {
                let mut response = responding.await;
                drop(handling);
                if let (Ok(response), true) = (&mut response, has_unread_body.load(Relaxed)) {
                    response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
                }
                response
            }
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
        handle.run_until_overdue(serving).await;
    }
}

/// The body of a request, which tells its connection whether it has been read to the end.
struct Watched {
    body: Incoming,
    is_unread: Arc<AtomicBool>,
}

impl Watched {
    fn new(body: Incoming, is_unread: &Arc<AtomicBool>) -> Self {
        is_unread.store(!body.is_end_stream(), Relaxed);
        Self { body, is_unread: is_unread.clone() }
    }
}

impl Body for Watched {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, hyper::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        self.is_unread.store(frame.is_some() && !self.body.is_end_stream(), Relaxed);
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
