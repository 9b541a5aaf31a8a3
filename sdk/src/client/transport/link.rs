//! The connections to one replica, and the requests that can be made over them.

use std::{sync::atomic::AtomicU64, time::Duration};

use blindsum_core::protocol::{BINARY, Info, PROTOCOL};
use bytes::Bytes;
use reqwest::{
    Certificate, Method,
    header::{AUTHORIZATION, HeaderValue},
};
use serde::Serialize;
use zeroize::Zeroizing;

use super::{
    call::{Call, JSON},
    replica::Replica,
    setback::root_cause,
};
use crate::{Error, Failure, Result};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

pub struct Link {
    url: String,
    http: reqwest::Client,
    token: Option<Zeroizing<String>>,
    timeout: Duration,
}

impl Link {
    pub fn new(replica: &Replica, timeout: Duration) -> Result<Self> {
        let url = replica.parse()?;
        let address = url.as_str().trim_end_matches('/').to_owned();
        let unusable = |what: &str| Error::usage(format!("cannot use {address}: {what}"));
        if replica.token.as_ref().is_some_and(|token| bearer(token).is_none()) {
            return Err(unusable("its token has characters that no token has; copy it again"));
        }
        let is_plain = url.scheme() == "http";
        let mut http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .pool_idle_timeout(Duration::from_secs(10));
        if is_plain || replica.is_loopback() {
            // A proxy from the environment would see every share.
            http = http.no_proxy();
        }
        if let Some(pem) = &replica.ca {
            let roots = Certificate::from_pem_bundle(pem).unwrap_or_default();
            if roots.is_empty() {
                return Err(unusable("its CA has no certificate; give it in PEM"));
            }
            http = http.tls_certs_only(roots);
        } else if is_plain {
            // Loading the system's roots takes time, and fails where there are none.
            http = http.tls_certs_only([]);
        }
        let http = http.build().map_err(|error| {
            unusable(&format!("{}; check its CA, or the system's", root_cause(&error)))
        })?;
        let timeout = timeout.min(LONGEST_TIMEOUT);
        Ok(Self { url: address, http, token: replica.token.clone(), timeout })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// A failure of this replica. `reason` may quote what it said.
    pub fn failure(&self, reason: impl AsRef<str>) -> Failure {
        Failure::new(&self.url, reason.as_ref())
    }

    pub fn get(&self, path: &str) -> Call<'_> {
        self.call(Method::GET, path)
    }

    pub fn post(&self, path: &str, body: Bytes) -> Call<'_> {
        self.call(Method::POST, path).body(BINARY, body)
    }

    pub fn post_json(&self, path: &str, body: &impl Serialize) -> Call<'_> {
        let body = serde_json::to_vec(body).expect("our messages have no maps to fail on");
        self.call(Method::POST, path).body(JSON, body.into())
    }

    fn call(&self, method: Method, path: &str) -> Call<'_> {
        let mut request = self.http.request(method, format!("{}{path}", self.url));
        if let Some(header) = self.token.as_ref().and_then(|token| bearer(token)) {
            request = request.header(AUTHORIZATION, header);
        }
        Call::new(&self.url, request, self.timeout)
    }

    pub async fn info(&self) -> Result<Info, Failure> {
        self.counted_info(&AtomicU64::default()).await
    }

    /// The same, adding the size of the reply to `received_bytes`.
    pub async fn counted_info(&self, received_bytes: &AtomicU64) -> Result<Info, Failure> {
        let info: Info = self.get("/info").brief().counted(received_bytes).json().await?;
        if info.protocol != PROTOCOL {
            let theirs = info.protocol;
            return Err(self.failure(format!("speaks protocol {theirs}, not {PROTOCOL}; upgrade")));
        }
        Ok(info)
    }
}

fn bearer(token: &str) -> Option<HeaderValue> {
    let text = Zeroizing::new(format!("Bearer {token}"));
    let mut header = HeaderValue::from_str(&text).ok()?;
    header.set_sensitive(true);
    Some(header)
}
