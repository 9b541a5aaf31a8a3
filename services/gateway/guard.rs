//! Decides who may call: no web page, and where there is a token, only those who have it.
//!
//! A page on any site can send requests to loopback. Its scripts' requests carry `Origin`, unless
//! the site's own name has been pointed at this machine, and then `Host` is that name. Its images,
//! frames and links carry no `Origin`, but browsers mark those with `Sec-Fetch-Site`.

use std::{net::IpAddr, sync::Arc};

use axum::{
    extract::{Request, State},
    http::{HeaderMap, header, uri::Authority},
    middleware::Next,
    response::Response,
};
use blindsum_core::Digest;
use subtle::ConstantTimeEq;

use super::error::{Cause, Error, Result};
use crate::replica::{api::auth::bearer, tls::Tls};

/// The routes that need no token, as at a replica.
const OPEN_ROUTES: [&str; 3] = ["/health", "/ready", "/openapi.json"];

#[derive(Clone)]
pub struct Guard {
    pub token: Option<Digest>,
    pub tls: Option<Arc<Tls>>,
}

pub async fn admit(State(guard): State<Guard>, request: Request, next: Next) -> Result<Response> {
    check_no_browser(request.headers())?;
    guard.check_host(request.headers())?;
    if !OPEN_ROUTES.contains(&request.uri().path()) {
        guard.check_token(request.headers())?;
    }
    Ok(next.run(request).await)
}

fn check_no_browser(headers: &HeaderMap) -> Result<()> {
    if headers.contains_key(header::ORIGIN) || headers.contains_key("sec-fetch-site") {
        let detail = "no browser may call a gateway; call it from a program, or in a web page use \
                      the JavaScript package";
        return Err(Error::new(Cause::Forbidden, detail));
    }
    Ok(())
}

impl Guard {
    fn check_host(&self, headers: &HeaderMap) -> Result<()> {
        let value = headers.get(header::HOST);
        let authority = value.and_then(|value| Authority::try_from(value.as_bytes()).ok());
        if authority.is_some_and(|authority| self.is_own(authority.host())) {
            return Ok(());
        }
        let detail = "the Host is not this gateway's; call it as localhost, by a loopback address, \
                      or by a name in its certificate";
        Err(Error::new(Cause::Forbidden, detail))
    }

    fn is_own(&self, host: &str) -> bool {
        let host = host.trim_start_matches('[').trim_end_matches(']');
        host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
            || self.tls.as_ref().is_some_and(|tls| tls.is_for(host))
    }

    fn check_token(&self, headers: &HeaderMap) -> Result<()> {
        let Some(own) = self.token else { return Ok(()) };
        let sent = bearer(headers).map(|token| Digest::of(token.as_bytes()));
        if sent.is_some_and(|sent| sent.as_bytes().ct_eq(own.as_bytes()).into()) {
            return Ok(());
        }
        let detail = "the token is missing or wrong; send the gateway's own as a bearer token";
        Err(Error::new(Cause::Unauthorized, detail))
    }
}
