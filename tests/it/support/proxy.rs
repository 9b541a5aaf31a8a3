//! A loopback proxy that records what passes, and can meddle with the replies.

use std::sync::{Arc, Mutex};

use axum::{
    Router,
    body::{Bytes, to_bytes},
    extract::{Request, State},
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use blindsum_core::{Query, protocol::Limits};
use serde_json::{Value, json};
use tokio::sync::oneshot;

/// One request, and the reply that is about to be passed on.
#[derive(Clone)]
pub struct Exchange {
    pub path: String,
    pub request_headers: HeaderMap,
    pub request: Bytes,
    pub status: u16,
    pub headers: HeaderMap,
    pub reply: Vec<u8>,
    /// Never pass the reply on.
    pub hang: bool,
}

impl Exchange {
    /// The query, if this is one from the SDK.
    pub fn query(&self) -> Option<Query> {
        (self.path == "/answer").then(|| Query::decode(&self.request, &Limits::default()).unwrap())
    }

    /// Changes what a replica says of itself and of a dataset, if this is a request for that.
    pub fn change_info(&mut self, change: impl FnOnce(&mut Value)) {
        if self.path == "/info" {
            let mut info: Value = serde_json::from_slice(&self.reply).unwrap();
            change(&mut info);
            self.reply = info.to_string().into();
        }
    }

    /// Has a replica ignore the question about a dataset, as those of earlier releases do.
    pub fn ignore_question(&mut self) {
        self.change_info(|info| _ = info.as_object_mut().unwrap().remove("dataset"));
    }
}

type Meddler = Box<dyn FnMut(&mut Exchange) + Send>;

struct Shared {
    upstream: String,
    http: reqwest::Client,
    meddler: Mutex<Meddler>,
    record: Mutex<Vec<Exchange>>,
}

pub struct Proxy {
    pub url: String,
    shared: Arc<Shared>,
    _running: oneshot::Sender<()>,
}

impl Proxy {
    /// It has a thread of its own, so a test can block on the command line.
    pub fn start(upstream: &str) -> Self {
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let meddler: Meddler = Box::new(|_| {});
        let shared = Arc::new(Shared {
            upstream: upstream.into(),
            http,
            meddler: meddler.into(),
            record: Mutex::default(),
        });
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let app = Router::new().fallback(forward).with_state(shared.clone());
        let (running, stopped) = oneshot::channel();
        std::thread::spawn(move || serve_until(stopped, listener, app));
        Self { url, shared, _running: running }
    }

    /// From now on, `meddler` sees each exchange before its reply is passed on.
    pub fn meddle(&self, meddler: impl FnMut(&mut Exchange) + Send + 'static) {
        *self.shared.meddler.lock().unwrap() = Box::new(meddler);
    }

    /// Meddles with the replies to queries only.
    pub fn meddle_with_answers(
        &self,
        mut meddler: impl FnMut(&Query, &mut Exchange) + Send + 'static,
    ) {
        self.meddle(move |exchange| {
            exchange.query().into_iter().for_each(|query| meddler(&query, exchange))
        });
    }

    /// Has the replica claim to take one query at a time. A reader then plans each window only after
    /// it has decoded the one before.
    pub fn allow_one_query_at_a_time(&self) {
        self.meddle(|exchange| exchange.change_info(|info| info["limits"]["queries"] = json!(1)));
    }

    /// The exchanges since the last call, in the order of their replies.
    pub fn take(&self) -> Vec<Exchange> {
        std::mem::take(&mut self.shared.record.lock().unwrap())
    }
}

fn serve_until(stopped: oneshot::Receiver<()>, listener: std::net::TcpListener, app: Router) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener).unwrap();
        tokio::select! { _ = axum::serve(listener, app) => {}, _ = stopped => {} }
    });
}

async fn forward(State(shared): State<Arc<Shared>>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let Ok(request) = to_bytes(body, usize::MAX).await else {
        return StatusCode::BAD_REQUEST.into_response();
    };
    let outgoing = shared.http.request(parts.method, format!("{}{}", shared.upstream, parts.uri));
    let Ok(response) = outgoing.headers(parts.headers.clone()).body(request.clone()).send().await
    else {
        return StatusCode::BAD_GATEWAY.into_response();
    };
    let mut exchange = Exchange {
        path: parts.uri.path().into(),
        request_headers: parts.headers,
        request,
        status: response.status().as_u16(),
        headers: response.headers().clone(),
        reply: response.bytes().await.unwrap_or_default().into(),
        hang: false,
    };
    exchange.headers.remove(header::CONTENT_LENGTH);
    exchange.headers.remove(header::TRANSFER_ENCODING);
    (shared.meddler.lock().unwrap())(&mut exchange);
    shared.record.lock().unwrap().push(exchange.clone());
    if exchange.hang {
        std::future::pending::<()>().await;
    }
    (StatusCode::from_u16(exchange.status).unwrap(), exchange.headers, exchange.reply)
        .into_response()
}
