//! What all pages share: their frame, their headers, paging, and refusals that a person can read.

use std::ops::Range;

use askama::Template;
use axum::{
    body::to_bytes,
    extract::Request,
    http::{HeaderValue, Method, StatusCode, Uri, header},
    middleware::Next,
    response::{Html, IntoResponse, Redirect, Response},
};
use serde::Serialize;

use super::{access::Admin, sign_in};
use crate::replica::api::{Cause, Error, Result, has_media_type};

const POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";

const TABS: [(&str, &str); 5] = [
    ("/admin", "Overview"),
    ("/admin/datasets", "Datasets"),
    ("/admin/requests", "Requests"),
    ("/admin/tokens", "Tokens"),
    ("/admin/privacy", "Privacy"),
];

/// What surrounds the content of a page.
pub struct Frame {
    pub replica_id: String,
    pub csrf: String,
    /// Each tab's address and name, and whether it holds this page.
    pub tabs: [(&'static str, &'static str, bool); 5],
    /// What the page says of the change that led to it.
    pub notice: Option<String>,
}

impl From<Admin> for Frame {
    fn from(admin: Admin) -> Self {
        let current = TABS.into_iter().rfind(|(path, _)| admin.uri.path().starts_with(path));
        Self {
            csrf: admin.csrf().unwrap_or_default(),
            replica_id: admin.replica_id,
            tabs: TABS.map(|(path, name)| (path, name, current == Some((path, name)))),
            notice: None,
        }
    }
}

/// Asks before something is lost. Its form is posted to the page's own address.
#[derive(Template)]
#[template(path = "confirm.html")]
pub struct Confirm {
    pub frame: Frame,
    pub action: &'static str,
    pub subject: String,
    pub consequence: String,
    pub back: String,
}

/// One page of a list.
pub struct Pager {
    pub shown: Range<usize>,
    pub total: usize,
    pub previous: Option<String>,
    pub next: Option<String>,
}

impl Pager {
    /// Pages count from 1, and one that does not exist is the nearest that does.
    pub fn new(total: usize, size: usize, page: usize, link: impl Fn(usize) -> String) -> Self {
        let last = total.div_ceil(size).max(1);
        let page = page.clamp(1, last);
        Self {
            shown: (page - 1) * size..total.min(page * size),
            total,
            previous: (page > 1).then(|| link(page - 1)),
            next: (page < last).then(|| link(page + 1)),
        }
    }
}

/// The address of the present page with other parameters.
pub fn link(parameters: impl Serialize) -> String {
    format!("?{}", serde_urlencoded::to_string(parameters).expect("parameters are flat"))
}

pub fn render(page: impl Template) -> Result<Response> {
    let html = page.render().map_err(Error::internal)?;
    Ok(Html(html).into_response())
}

/// Adds the headers of every page, and turns a refusal into a page for a browser.
pub async fn finish(request: Request, next: Next) -> Response {
    let is_browser = has_media_type(request.headers(), header::ACCEPT, "text/html");
    let asked = (request.method() == Method::GET).then(|| request.uri().clone());
    let mut response = next.run(request).await;
    let is_page = has_media_type(response.headers(), header::CONTENT_TYPE, "text/html");
    let is_refusal = response.status().is_client_error() || response.status().is_server_error();
    if is_browser && is_refusal && !is_page {
        response = explain(response, asked).await;
    }
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "same-origin"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[derive(Template)]
#[template(path = "refusal.html")]
struct Refusal {
    status: StatusCode,
    detail: String,
}

/// `asked` is the page to come back to after signing in.
async fn explain(mut refusal: Response, asked: Option<Uri>) -> Response {
    let status = refusal.status();
    let detail = match refusal.extensions_mut().remove::<Error>() {
        Some(Error { cause: Cause::Unauthorized, .. }) => {
            return Redirect::to(&sign_in::address(asked)).into_response();
        }
        Some(error) => error.detail,
        // The router's own refusals are plain text, or empty.
        None => {
            let body = to_bytes(refusal.into_body(), 8 << 10).await.unwrap_or_default();
            format!("check the address. {}", String::from_utf8_lossy(&body))
        }
    };
    (status, render(Refusal { status, detail })).into_response()
}
