//! Makes the dashboard's addresses relative, so that it works under any prefix that a proxy adds.
//!
//! Handlers and templates write addresses from the root, as `/admin/tokens`. On the way out, each
//! gets the steps that lead from the requested path up to the root, as `../admin/tokens`.

use axum::{
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderValue, header},
    middleware::Next,
    response::Response,
};

use crate::replica::api::{Error, Result, has_media_type};

/// The attributes that hold addresses. Users' text cannot pass for one, since its quotation marks
/// are escaped.
const ATTRIBUTES: [&str; 3] = ["href", "src", "action"];

pub async fn relate(request: Request, next: Next) -> Result<Response> {
    let root = way_to_root(request.uri().path());
    let (mut parts, mut body) = next.run(request).await.into_parts();
    if let Some(location) = parts.headers.get_mut(header::LOCATION) {
        let relative = [root.as_bytes(), location.as_bytes()].concat();
        *location = HeaderValue::from_bytes(&relative).map_err(Error::internal)?;
    }
    if has_media_type(&parts.headers, header::CONTENT_TYPE, "text/html") {
        let page = to_bytes(body, usize::MAX).await.map_err(Error::internal)?;
        let mut page = String::from_utf8_lossy(&page).into_owned();
        for name in ATTRIBUTES {
            page = page.replace(&format!(" {name}=\"/"), &format!(" {name}=\"{root}/"));
        }
        parts.headers.remove(header::CONTENT_LENGTH);
        body = Body::from(page);
    }
    Ok(Response::from_parts(parts, body))
}

/// `.` for `/admin`, `..` for `/admin/tokens`, and so on.
fn way_to_root(path: &str) -> String {
    match path.matches('/').count() {
        0 | 1 => ".".into(),
        slashes => vec![".."; slashes - 1].join("/"),
    }
}
