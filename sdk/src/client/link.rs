//! HTTP to one replica, which may be hostile: every call is bounded in time and in size.

use std::time::{Duration, SystemTime};

use blindsum_core::{
    name::printable,
    protocol::{BINARY, Info, PROTOCOL, Problem, ROUTE_HEADER},
};
use bytes::Bytes;
use reqwest::{
    Certificate, Method, RequestBuilder, Response, StatusCode, Url,
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue, RETRY_AFTER},
};
use serde::{Serialize, de::DeserializeOwned};
use tokio::time::Instant;
use zeroize::Zeroizing;

use super::builder::{Replica, is_loopback};
use crate::{Error, Failure, Result};

/// The code of a failure by a reply that is longer than it may be.
pub(super) const TOO_LONG: &str = "reply-too-long";

const JSON: &str = "application/json";
const JSON_BYTES: usize = 64 << 20;

pub(super) struct Link {
    url: String,
    http: reqwest::Client,
    token: Option<Zeroizing<String>>,
    timeout: Duration,
}

/// One request, which can be sent again as it is.
pub(super) struct Call<'a> {
    link: &'a Link,
    request: RequestBuilder,
    timeout: Duration,
}

/// Why one attempt failed, which decides whether there is another.
enum Setback {
    /// The replica asks for time, perhaps saying how much.
    Busy(Failure, Option<Duration>),
    /// The connection failed.
    Broken(Failure),
    Final(Failure),
}

impl Link {
    pub fn new(url: &Url, replica: &Replica, timeout: Duration) -> Result<Self> {
        let address = url.as_str().trim_end_matches('/').to_owned();
        let unusable = |what: &str| Error::usage(format!("cannot use {address}: {what}"));
        if replica.token.as_ref().is_some_and(|token| bearer(token).is_none()) {
            return Err(unusable("its token has characters that no token has; copy it again"));
        }
        let mut http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .pool_idle_timeout(Duration::from_secs(10));
        if url.scheme() == "http" || is_loopback(url) {
            // A proxy from the environment would see every share.
            http = http.no_proxy();
        }
        if let Some(pem) = &replica.ca {
            let roots = Certificate::from_pem_bundle(pem).ok().filter(|roots| !roots.is_empty());
            let roots =
                roots.ok_or_else(|| unusable("its CA has no certificate; give it in PEM"))?;
            http = http.tls_certs_only(roots);
        } else if url.scheme() == "http" {
            // Loading the system's roots takes time, and fails where there are none.
            http = http.tls_certs_only([]);
        }
        let http = http.build().map_err(|error| {
            unusable(&format!("{}; check its CA, or the system's", root_cause(&error)))
        })?;
        let timeout = timeout.min(Duration::from_secs(24 * 3600));
        Ok(Self { url: address, http, token: replica.token.clone(), timeout })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// A failure of this replica. `reason` may quote what it said.
    pub fn failure(&self, reason: impl AsRef<str>) -> Failure {
        let reason: String = reason.as_ref().chars().take(400).collect();
        Failure { replica: self.url.clone(), code: None, reason: printable(&reason).into() }
    }

    pub fn get(&self, path: &str) -> Call<'_> {
        self.call(Method::GET, path)
    }

    pub fn post(&self, path: &str, body: Bytes) -> Call<'_> {
        self.call(Method::POST, path).with(|r| r.header(CONTENT_TYPE, BINARY).body(body))
    }

    pub fn post_json(&self, path: &str, body: &impl Serialize) -> Call<'_> {
        let body = serde_json::to_vec(body).expect("our messages have no maps to fail on");
        self.call(Method::POST, path).with(|r| r.header(CONTENT_TYPE, JSON).body(body))
    }

    fn call(&self, method: Method, path: &str) -> Call<'_> {
        let mut request = self.http.request(method, format!("{}{path}", self.url));
        if let Some(header) = self.token.as_ref().and_then(|token| bearer(token)) {
            request = request.header(AUTHORIZATION, header);
        }
        Call { link: self, request, timeout: self.timeout }
    }

    pub async fn info(&self) -> Result<Info, Failure> {
        let info: Info = self.get("/info").brief().json().await?;
        if info.protocol != PROTOCOL {
            let theirs = info.protocol;
            return Err(self.failure(format!("speaks protocol {theirs}, not {PROTOCOL}; upgrade")));
        }
        Ok(info)
    }
}

impl Call<'_> {
    fn with(self, change: impl FnOnce(RequestBuilder) -> RequestBuilder) -> Self {
        Self { request: change(self.request), ..self }
    }

    /// For a request that costs a replica next to nothing.
    pub fn brief(self) -> Self {
        Self { timeout: self.timeout.min(Duration::from_secs(10)), ..self }
    }

    /// For a request that makes a replica read a whole version.
    pub fn patient(self) -> Self {
        Self { timeout: self.timeout * 60, ..self }
    }

    pub fn route(self, key: &str) -> Self {
        self.with(|request| request.header(ROUTE_HEADER, key))
    }

    pub async fn json<T: DeserializeOwned>(self) -> Result<T, Failure> {
        let link = self.link;
        let body = self.with(|request| request.header(ACCEPT, JSON)).send(JSON_BYTES).await?;
        serde_json::from_slice(&body)
            .map_err(|_| link.failure("does not reply as a Blindsum replica; check the address"))
    }

    pub async fn bytes(self, limit: usize) -> Result<Vec<u8>, Failure> {
        self.with(|request| request.header(ACCEPT, BINARY)).send(limit).await
    }

    /// Every retry is the same bytes to the same replica, so it shows that replica nothing new.
    async fn send(self, limit: usize) -> Result<Vec<u8>, Failure> {
        let deadline = Instant::now() + self.timeout;
        let (mut backoff, mut breaks) = (Duration::from_millis(50), 0);
        loop {
            let Ok(outcome) = tokio::time::timeout_at(deadline, self.attempt(limit)).await else {
                return Err(self.link.failure(format!("no reply in {:?}", self.timeout)));
            };
            let (failure, asked) = match outcome {
                Ok(body) => return Ok(body),
                Err(Setback::Busy(failure, asked)) => (failure, asked),
                Err(Setback::Broken(failure)) if breaks < 3 => {
                    breaks += 1;
                    (failure, None)
                }
                Err(Setback::Broken(failure) | Setback::Final(failure)) => return Err(failure),
            };
            let jittered = backoff.mul_f64(rand::random_range(0.75..1.25));
            let pause = jittered.max(asked.unwrap_or_default());
            if pause >= deadline.saturating_duration_since(Instant::now()) {
                return Err(failure);
            }
            tokio::time::sleep(pause).await;
            backoff = (backoff * 2).min(Duration::from_secs(5));
        }
    }

    async fn attempt(&self, limit: usize) -> Result<Vec<u8>, Setback> {
        let request = self.request.try_clone().expect("the body is in memory");
        let response = request.send().await.map_err(|error| self.broken(&error))?;
        let (status, asked) = (response.status(), retry_after(&response));
        if status.is_success() {
            return self.read(response, limit).await;
        }
        let body = self.read(response, 16 << 10).await.unwrap_or_default();
        let failure = match serde_json::from_slice::<Problem>(&body) {
            _ if status.is_redirection() => self
                .link
                .failure("redirects, which could lead to another replica; use its new address"),
            Ok(problem) if problem.code == "unauthorized" => Failure {
                code: Some(problem.code),
                ..self.link.failure(problem.detail + ", and put it in blindsum.toml")
            },
            Ok(problem) if !problem.detail.is_empty() => Failure {
                code: Some(printable(&problem.code).into()),
                ..self.link.failure(problem.detail)
            },
            _ => self
                .link
                .failure(format!("replied {status}; check that this is a replica's address")),
        };
        let busy = status == StatusCode::TOO_MANY_REQUESTS || matches!(status.as_u16(), 502..=504);
        Err(if busy { Setback::Busy(failure, asked) } else { Setback::Final(failure) })
    }

    async fn read(&self, mut response: Response, limit: usize) -> Result<Vec<u8>, Setback> {
        let too_long = || {
            let failure = self.link.failure(format!("sent over {limit} bytes"));
            Setback::Final(Failure { code: Some(TOO_LONG.into()), ..failure })
        };
        let announced = response.content_length().unwrap_or(0);
        if announced > limit as u64 {
            return Err(too_long());
        }
        let mut body = Vec::with_capacity(announced as usize);
        while let Some(part) = response.chunk().await.map_err(|error| self.broken(&error))? {
            if part.len() > limit - body.len() {
                return Err(too_long());
            }
            body.extend_from_slice(&part);
        }
        Ok(body)
    }

    fn broken(&self, error: &reqwest::Error) -> Setback {
        let cause = root_cause(error);
        if cause.contains("certificate") {
            Setback::Final(self.link.failure(format!("{cause}; give the CA of this replica")))
        } else if cause.contains("InvalidContentType") {
            Setback::Final(
                self.link.failure("does not speak TLS; use http://, or serve it with --tls-cert"),
            )
        } else {
            Setback::Broken(
                self.link.failure(format!("{cause}; check that it runs at this address")),
            )
        }
    }
}

fn bearer(token: &str) -> Option<HeaderValue> {
    let mut header = HeaderValue::from_str(&Zeroizing::new(format!("Bearer {token}"))).ok()?;
    header.set_sensitive(true);
    Some(header)
}

fn retry_after(response: &Response) -> Option<Duration> {
    let value = response.headers().get(RETRY_AFTER)?.to_str().ok()?;
    let until_date =
        || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.parse().ok().map(Duration::from_secs).or_else(until_date)
}

fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
