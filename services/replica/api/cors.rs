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

/// An origin as browsers write it, or `*` for all.
#[derive(Clone)]
pub struct Origin(HeaderValue);

impl FromStr for Origin {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let written = if text == ANY { ANY.into() } else { as_browsers_write(text)? };
        HeaderValue::try_from(written).map(Self).map_err(|error| error.to_string())
    }
}

/// The origin in lower case and ASCII, without its scheme's default port.
fn as_browsers_write(text: &str) -> Result<String, String> {
    let remedy = "write the page's scheme, host and port, such as https://app.example or \
                  http://localhost:8000, or '*' for any page";
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or_else(|| format!("it is not an origin; {remedy}"))?;
    let origin = url.origin().ascii_serialization();
    if origin.contains(ANY) {
        return Err("a host cannot be a pattern; give --allow-origin once for each origin".into());
    }
    let has_user = !url[Position::BeforeUsername..Position::BeforeHost].is_empty();
    if has_user || &url[Position::BeforePath..] != "/" {
        return Err(format!("an origin has only a scheme, a host and a port; write {origin}"));
    }
    Ok(origin)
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
    let allowed = origins.iter().find(|Origin(origin)| origin == ANY || Some(origin) == sender);

    let mut response = match (planned, allowed) {
        (Some(method), Some(_)) => preflight(&method),
        _ => next.run(request).await,
    };
    let headers = response.headers_mut();
    // Also where the origin is not allowed, or a cache could give that reply to one that is.
    headers.append(header::VARY, HeaderValue::from_static("Origin"));
    if let Some(Origin(origin)) = allowed {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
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
        ["answer"] => method == Method::POST,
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
