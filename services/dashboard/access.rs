//! Who may use the dashboard. A handler takes [`Admin`] to show something, and [`Posted`] to change
//! something.

use std::sync::Arc;

use axum::{
    Form,
    extract::{FromRequest, FromRequestParts, Request},
    http::{HeaderMap, Uri, header, request::Parts},
};
use blindsum_core::Digest;
use serde::{Deserialize, de::DeserializeOwned};
use subtle::ConstantTimeEq;

use crate::replica::{
    Replica,
    api::{Cause, Error, Result},
    sharing::Party,
    store::Role,
};

/// A request with an admin token, or from a browser that signed in with one.
pub struct Admin {
    pub replica_id: String,
    /// The id of the token.
    pub token: String,
    pub uri: Uri,
    /// None for a bearer token.
    pub cookie: Option<String>,
}

/// A form that an admin meant to send.
pub struct Posted<T = NoFields>(pub Admin, pub T);

#[derive(Deserialize)]
pub struct NoFields {}

#[derive(Deserialize)]
struct WithProof<T> {
    #[serde(default)]
    csrf: String,
    #[serde(flatten)]
    fields: T,
}

impl Admin {
    /// What this browser's forms must carry. No other site can read it or work it out.
    pub fn csrf(&self) -> Option<String> {
        let cookie = self.cookie.as_ref()?;
        let key = blake3::derive_key("blindsum form proof", cookie.as_bytes());
        Some(Digest::from_bytes(key).to_string())
    }
}

impl FromRequestParts<Arc<Replica>> for Admin {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, replica: &Arc<Replica>) -> Result<Self> {
        let replica_id = replica.store.replica_id().await?;
        let uri = parts.uri.clone();
        // The token is looked up every time, so that a sign-in ends when its token does.
        if let Some(cookie) = cookie(&parts.headers, &cookie_name(&replica_id))
            && let Some(digest) = replica.store.signed_in_with(cookie).await?
            && let Some((token, grant)) = replica.identify(digest).await?
            && grant.role == Role::Admin
        {
            return Ok(Self { replica_id, token, uri, cookie: Some(cookie.into()) });
        }
        let token = replica.authorize(&parts.headers, Party::default(), Role::Admin).await?.token;
        Ok(Self { replica_id, token, uri, cookie: None })
    }
}

impl<T: DeserializeOwned> FromRequest<Arc<Replica>> for Posted<T> {
    type Rejection = Error;

    async fn from_request(request: Request, replica: &Arc<Replica>) -> Result<Self> {
        let (mut parts, body) = request.into_parts();
        let admin = Admin::from_request_parts(&mut parts, replica).await?;
        let request = Request::from_parts(parts, body);
        let WithProof { csrf, fields } = read_form(request, replica).await?;
        // A browser never adds a bearer token by itself, so that needs no proof.
        match admin.csrf() {
            Some(proof) if proof.as_bytes().ct_ne(csrf.as_bytes()).into() => Err(forged()),
            _ => Ok(Self(admin, fields)),
        }
    }
}

/// Reads a form, unless the browser says that another site sent it.
pub async fn read_form<T: DeserializeOwned>(request: Request, replica: &Replica) -> Result<T> {
    if request.headers().get("sec-fetch-site").is_some_and(|site| site != "same-origin") {
        return Err(forged());
    }
    let reading = Form::from_request(request, &());
    match tokio::time::timeout(replica.settings.idle_timeout, reading).await {
        Ok(Ok(Form(fields))) => Ok(fields),
        Ok(Err(fault)) => {
            let detail = format!("{:.200}; reload the form and send it again", fault.body_text());
            Err(Error::new(Cause::Rejected(fault.status()), detail))
        }
        Err(_) => {
            let detail = "the form came too slowly; send it again";
            Err(Error::new(Cause::Timeout, detail))
        }
    }
}

fn forged() -> Error {
    let detail = "this form is stale, or came from another site; reload the page and try again";
    Error::new(Cause::Forbidden, detail)
}

/// Cookies ignore ports, so two replicas on one host need different names.
pub fn cookie_name(replica_id: &str) -> String {
    format!("blindsum-{replica_id:.12}")
}

fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    // As bytes, since the cookies of other programs on this host need not be ASCII.
    let lines = headers.get_all(header::COOKIE).into_iter();
    let pairs = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
    let mut readable = pairs.filter_map(|pair| str::from_utf8(pair).ok());
    readable.find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}
