//! Trades an admin token for a cookie, and takes the cookie back.

use std::time::Duration;

use askama::Template;
use axum::{
    extract::{Query, Request, State},
    http::{StatusCode, Uri, header},
    response::{IntoResponse, Redirect, Response},
};
use blindsum_core::{Digest, name};
use serde::Deserialize;

use super::{
    access::{Posted, cookie_name, read_form},
    page::{link, render},
};
use crate::replica::{
    api::{Result, Shared},
    store::Role,
};

const LIFETIME: Duration = Duration::from_secs(12 * 3600);

/// Where a browser goes after signing in, unless it asked for another page.
const FIRST_PAGE: &str = "/admin";

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn {
    refusal: Option<&'static str>,
    next: String,
}

#[derive(Deserialize)]
pub struct View {
    /// The page that was asked for.
    #[serde(default)]
    next: String,
}

#[derive(Deserialize)]
struct Attempt {
    token: String,
    #[serde(default)]
    next: String,
}

/// The address of the form that leads back to the page `asked`.
pub fn address(asked: Option<Uri>) -> String {
    match asked.as_ref().and_then(Uri::path_and_query).map(|page| page.as_str()) {
        None | Some(FIRST_PAGE) => "/admin/sign-in".into(),
        Some(page) => format!("/admin/sign-in{}", link([("next", page)])),
    }
}

/// `next` if it is an address within the dashboard, and otherwise the first page. Anyone can write
/// a link to the form, which must not lead an operator elsewhere.
fn destination(next: &str) -> &str {
    let (path, _) = next.split_once('?').unwrap_or((next, ""));
    // A dataset's name has no escape and does not start with a dot, and so cannot be a step up.
    let is_plain = |part: &str| name::check_dataset(part).is_ok();
    let is_within = match path.strip_prefix("/admin/") {
        Some(rest) => rest.split('/').all(is_plain),
        None => path == FIRST_PAGE,
    };
    if is_within && next.bytes().all(|byte| byte.is_ascii_graphic()) { next } else { FIRST_PAGE }
}

pub async fn form(Query(View { next }): Query<View>) -> Result<Response> {
    render(SignIn { refusal: None, next })
}

pub async fn sign_in(State(replica): Shared, request: Request) -> Result<Response> {
    // Behind a proxy that ends TLS, only the browser knows that it speaks HTTPS.
    let origin = request.headers().get(header::ORIGIN);
    let is_https = replica.settings.tls.is_some()
        || origin.is_some_and(|origin| origin.as_bytes().starts_with(b"https://"));
    let Attempt { token, next } = read_form(request, &replica).await?;
    let token = token.trim();
    let digest = Digest::of(token.as_bytes());
    let role = replica.identify(digest).await?.map(|(_, grant)| grant.role);
    let is_admin = role == Some(Role::Admin);
    let was_slowed = replica.throttle.take_turn(token, is_admin).await;

    let (status, refusal) = match role {
        Some(Role::Admin) => {
            let cookie = replica.store.sign_in(digest, LIFETIME).await?;
            let id = replica.store.replica_id().await?;
            let secure = if is_https { "; Secure" } else { "" };
            return Ok(redirect(destination(&next), set_cookie(&id, &cookie, LIFETIME) + secure));
        }
        Some(_) => (StatusCode::FORBIDDEN, "That token is not an admin token. Give one that is."),
        None if was_slowed => (
            StatusCode::TOO_MANY_REQUESTS,
            "That token is unknown or revoked. Many attempts have failed, so signing in is slow for \
             now. The right token still works.",
        ),
        None => {
            (StatusCode::UNAUTHORIZED, "That token is unknown or revoked. Check it and try again.")
        }
    };
    let page = render(SignIn { refusal: Some(refusal), next })?;
    Ok((status, page).into_response())
}

pub async fn sign_out(State(replica): Shared, Posted(admin, _): Posted) -> Result<Response> {
    if let Some(cookie) = &admin.cookie {
        replica.store.sign_out(cookie).await?;
    }
    Ok(redirect("/admin/sign-in", set_cookie(&admin.replica_id, "", Duration::ZERO)))
}

/// With no `Path`, a browser takes the folder of the form's address: `/admin`, under any prefix.
fn set_cookie(replica_id: &str, value: &str, lifetime: Duration) -> String {
    let name = cookie_name(replica_id);
    let seconds = lifetime.as_secs();
    format!("{name}={value}; Max-Age={seconds}; HttpOnly; SameSite=Strict")
}

fn redirect(to: &str, cookie: String) -> Response {
    ([(header::SET_COOKIE, cookie)], Redirect::to(to)).into_response()
}
