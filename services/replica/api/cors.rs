//! CORS: lets the pages of chosen origins call the routes that a reader needs, and no others.
//!
//! A request is judged by its method and path before it is routed, so that every reply to it is
//! covered, even that of a node with no connection to spare. Credentials are never allowed, since a
//! reader's token travels in a header that the page sets itself.

use std::{str::FromStr, sync::Arc};

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderName, HeaderValue, Method, StatusCode, header},
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Response},
};
use blindsum_core::protocol::ROUTE_HEADER;
use url::{Position, Url};

const ANY: &str = "*";

/// How long a browser may rely on a preflight. Chromium allows no more.
const PREFLIGHT_SECONDS: &str = "7200";

/// The schemes whose origins a browser writes without their default ports.
const WEB_SCHEMES: [&str; 2] = ["http", "https"];

/// Which pages may read.
#[derive(Clone)]
pub enum Origin {
    Any,
    /// One origin, as browsers write it.
    Exact(String),
    /// All whose origins start so, such as `moz-extension://`. Firefox and Safari give an extension
    /// another origin on each machine.
    Scheme(String),
}

impl FromStr for Origin {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text == ANY {
            return Ok(Self::Any);
        }
        let remedy = "write the page's scheme, host and port, such as https://app.example, \
                      http://localhost:8000 or capacitor://localhost, or '*' for any page";
        // The origin of a file is `null`, which any page can take on.
        let url = Url::parse(text).ok().filter(|url| url.has_host() && url.scheme() != "file");
        let url = url.ok_or_else(|| format!("it is not an origin; {remedy}"))?;
        let scheme = format!("{}://", url.scheme());
        let host = url[Position::BeforeHost..Position::AfterPort].to_ascii_lowercase();
        let is_whole_scheme = host == ANY && !WEB_SCHEMES.contains(&url.scheme());
        if host.contains(ANY) && !is_whole_scheme {
            return Err(
                "a host cannot be a pattern; give --allow-origin once for each origin".into()
            );
        }
        let has_user = !url[Position::BeforeUsername..Position::BeforeHost].is_empty();
        if has_user || !matches!(&url[Position::BeforePath..], "" | "/") {
            return Err(format!(
                "an origin has only a scheme, a host and a port; write {scheme}{host}"
            ));
        }
        Ok(if is_whole_scheme { Self::Scheme(scheme) } else { Self::Exact(scheme + &host) })
    }
}

impl Origin {
    /// The value of `Access-Control-Allow-Origin` for a request from `sender`, if this allows it.
    fn grant(&self, sender: Option<&HeaderValue>) -> Option<HeaderValue> {
        let is_allowed = match self {
            Self::Any => return Some(HeaderValue::from_static(ANY)),
            // Outside the web's own schemes, a host keeps the case in which it was written.
            Self::Exact(origin) => sender?.as_bytes().eq_ignore_ascii_case(origin.as_bytes()),
            Self::Scheme(scheme) => sender?.as_bytes().starts_with(scheme.as_bytes()),
        };
        sender.filter(|_| is_allowed).cloned()
    }
}

/// Opens the reading routes of `app` to pages from `origins`.
pub fn allow(app: Router, origins: &[Origin]) -> Router {
    if origins.is_empty() {
        return app;
    }
    // Around the whole router, or a preflight would get the marks of a method that has no route.
    let layer = from_fn_with_state(Arc::from(origins), share);
    Router::new().fallback_service(app).layer(layer)
}

async fn share(State(origins): State<Arc<[Origin]>>, request: Request, next: Next) -> Response {
    let planned = planned_method(&request);
    let method = planned.as_ref().unwrap_or(request.method());
    if !is_reading(method, request.uri().path()) {
        return next.run(request).await;
    }
    let sender = request.headers().get(header::ORIGIN);
    let allowed = origins.iter().find_map(|origin| origin.grant(sender));

    let mut response = match (planned, &allowed) {
        (Some(method), Some(_)) => preflight(&method),
        _ => next.run(request).await,
    };
    let headers = response.headers_mut();
    // Also where the origin is not allowed, or a cache could give that reply to one that is.
    headers.append(header::VARY, HeaderValue::from_static("Origin"));
    if let Some(origin) = allowed {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, header::RETRY_AFTER.into());
    }
    response
}

/// The method that a preflight asks about, if this is one.
fn planned_method(request: &Request) -> Option<Method> {
    if request.method() != Method::OPTIONS {
        return None;
    }
    let planned = request.headers().get(header::ACCESS_CONTROL_REQUEST_METHOD)?;
    Method::from_bytes(planned.as_bytes()).ok()
}

fn is_reading(method: &Method, path: &str) -> bool {
    let segments: Vec<_> = path.split('/').skip(1).collect();
    match segments[..] {
        ["answer"] | ["datasets", _, "unseal", _] => method == Method::POST,
        ["info" | "datasets"]
        | ["datasets", _]
        | ["datasets", _, "statements"]
        | ["datasets", _, "statements" | "versions", _] => {
            method == Method::GET || method == Method::HEAD
        }
        _ => false,
    }
}

fn preflight(method: &Method) -> Response {
    let request_headers = format!("accept, authorization, content-type, {ROUTE_HEADER}");
    let headers: [(HeaderName, &str); 3] = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, method.as_str()),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, &request_headers),
        (header::ACCESS_CONTROL_MAX_AGE, PREFLIGHT_SECONDS),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
