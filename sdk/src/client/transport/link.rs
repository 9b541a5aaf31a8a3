//! The connections to one replica, and the requests that can be made over them.

use std::{
    sync::{Mutex, atomic::AtomicU64},
    time::Duration,
};

use blindsum_core::protocol::{BINARY, Info, PROTOCOL};
use bytes::Bytes;
use reqwest::{
    Certificate, Method, RequestBuilder,
    header::{AUTHORIZATION, HeaderValue},
};
use serde::Serialize;
use zeroize::Zeroizing;

use super::{
    call::{Call, JSON},
    replica::Replica,
    setback::{is_plain, root_cause},
};
use crate::{Error, Failure, Result};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

pub struct Link {
    url: String,
    replica: Replica,
    /// It holds the connections. There is none after hanging up, until the next request.
    http: Mutex<Option<reqwest::Client>>,
    timeout: Duration,
}

impl Link {
    pub fn new(replica: &Replica, timeout: Duration) -> Result<Self> {
        let url = replica.parse()?.as_str().trim_end_matches('/').to_owned();
        let unusable = |what: &str| Error::usage(format!("cannot use {url}: {what}"));
        if replica.token.as_ref().is_some_and(|token| bearer(token).is_none()) {
            return Err(unusable("its token has characters that no token has; copy it again"));
        }
        let http = http_client(&url, replica).map_err(|what| unusable(&what))?;
        let timeout = timeout.min(LONGEST_TIMEOUT);
        Ok(Self { url, replica: replica.clone(), http: Some(http).into(), timeout })
    }

    /// Closes the connections that no request is using.
    pub fn hang_up(&self) {
        self.http.lock().unwrap().take();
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

    pub fn delete(&self, path: &str) -> Call<'_> {
        self.call(Method::DELETE, path)
    }

    pub fn post(&self, path: &str, body: Bytes) -> Call<'_> {
        self.call(Method::POST, path).body(BINARY, body)
    }

    pub fn post_json(&self, path: &str, body: &impl Serialize) -> Call<'_> {
        let body = serde_json::to_vec(body).expect("our messages have no maps to fail on");
        self.call(Method::POST, path).body(JSON, body.into())
    }

    fn call(&self, method: Method, path: &str) -> Call<'_> {
        Call::new(&self.url, self.request(method, path), self.timeout)
    }

    fn request(&self, method: Method, path: &str) -> Result<RequestBuilder, Failure> {
        let mut kept = self.http.lock().unwrap();
        let http = match kept.take() {
            Some(http) => http,
            None => http_client(&self.url, &self.replica).map_err(|what| self.failure(what))?,
        };
        let mut request = kept.insert(http).request(method, format!("{}{path}", self.url));
        if let Some(header) = self.replica.token.as_ref().and_then(|token| bearer(token)) {
            request = request.header(AUTHORIZATION, header);
        }
        Ok(request)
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

/// A pool of connections to `url`, or what stands in its way.
fn http_client(url: &str, replica: &Replica) -> Result<reqwest::Client, String> {
    let is_plain = is_plain(url);
    let mut http = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .pool_idle_timeout(Duration::from_secs(10));
    if is_plain || replica.is_loopback() {
        // A proxy from the environment would see every share.
        http = http.no_proxy();
    } else {
        super::proxy::check_environment(url)?;
    }
    if let Some(pem) = &replica.ca {
        let roots = Certificate::from_pem_bundle(pem).unwrap_or_default();
        if roots.is_empty() {
            return Err("its CA has no certificate; give it in PEM".into());
        }
        http = http.tls_certs_only(roots);
    } else if is_plain {
        // Loading the system's roots takes time, and fails where there are none.
        http = http.tls_certs_only([]);
    }
    http.build().map_err(|error| format!("{}; check its CA, or the system's", root_cause(&error)))
}

fn bearer(token: &str) -> Option<HeaderValue> {
    let text = Zeroizing::new(format!("Bearer {token}"));
    let mut header = HeaderValue::from_str(&text).ok()?;
    header.set_sensitive(true);
    Some(header)
}
