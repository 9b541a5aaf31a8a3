//! One request to a replica, sent again as it is until it succeeds or its time is up.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, SystemTime},
};

use blindsum_core::protocol::{BINARY, ROUTE_HEADER};
use bytes::Bytes;
use reqwest::{
    RequestBuilder, Response,
    header::{ACCEPT, CONTENT_TYPE, RETRY_AFTER},
};
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::setback::Setback;
use crate::{Failure, Result};

pub(super) const JSON: &str = "application/json";

const JSON_BYTES: usize = 64 << 20;
const PROBLEM_BYTES: usize = 16 << 10;

/// How often a request is sent again after its connection failed.
const MOST_BREAKS: usize = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

pub struct Call<'a> {
    /// The replica's address.
    replica: &'a str,
    request: Result<RequestBuilder, Failure>,
    timeout: Duration,
    received_bytes: Option<&'a AtomicU64>,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        replica: &'a str,
        request: Result<RequestBuilder, Failure>,
        timeout: Duration,
    ) -> Self {
        Self { replica, request, timeout, received_bytes: None }
    }

    pub(super) fn body(self, media_type: &str, body: Bytes) -> Self {
        self.with(|request| request.header(CONTENT_TYPE, media_type).body(body))
    }

    /// For a request that costs a replica next to nothing.
    pub fn brief(self) -> Self {
        Self { timeout: self.timeout.min(Duration::from_secs(10)), ..self }
    }

    /// For a request that carries much data, or makes a replica read a whole version.
    pub fn patient(self) -> Self {
        Self { timeout: self.timeout * 60, ..self }
    }

    /// Adds the size of the reply's body to `received_bytes`.
    pub fn counted(self, received_bytes: &'a AtomicU64) -> Self {
        Self { received_bytes: Some(received_bytes), ..self }
    }

    pub fn route(self, key: &str) -> Self {
        self.with(|request| request.header(ROUTE_HEADER, key))
    }

    pub async fn json<T: DeserializeOwned>(self) -> Result<T, Failure> {
        let replica = self.replica;
        let body = self.accept(JSON).send(JSON_BYTES).await?;
        serde_json::from_slice(&body).map_err(|_| {
            Failure::new(replica, "does not reply as a Blindsum replica; check the address")
        })
    }

    pub async fn bytes(self, limit: usize) -> Result<Vec<u8>, Failure> {
        self.accept(BINARY).send(limit).await
    }

    fn accept(self, media_type: &str) -> Self {
        self.with(|request| request.header(ACCEPT, media_type))
    }

    fn with(self, change: impl FnOnce(RequestBuilder) -> RequestBuilder) -> Self {
        Self { request: self.request.map(change), ..self }
    }

    /// Every retry is the same bytes to the same replica, so it shows that replica nothing new.
    async fn send(self, limit: usize) -> Result<Vec<u8>, Failure> {
        let deadline = Instant::now() + self.timeout;
        let mut backoff = FIRST_PAUSE;
        let mut breaks = 0;
        loop {
            let Ok(outcome) = tokio::time::timeout_at(deadline, self.attempt(limit)).await else {
                return Err(Failure::silence(self.replica, self.timeout));
            };
            let (failure, asked) = match outcome {
                Ok(body) => {
                    if let Some(received_bytes) = self.received_bytes {
                        received_bytes.fetch_add(body.len() as u64, Relaxed);
                    }
                    return Ok(body);
                }
                Err(Setback::Busy(failure, asked)) => (failure, asked),
                Err(Setback::Broken(failure)) if breaks < MOST_BREAKS => {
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
            backoff = (backoff * 2).min(LONGEST_PAUSE);
        }
    }

    async fn attempt(&self, limit: usize) -> Result<Vec<u8>, Setback> {
        let request = self.request.as_ref().map_err(|failure| Setback::Final(failure.clone()))?;
        let request = request.try_clone().expect("the body is in memory");
        let response = request.send().await.map_err(|error| self.broken(&error))?;
        let status = response.status();
        if status.is_success() {
            return self.read(response, limit).await;
        }
        let asked = retry_after(&response);
        let body = self.read(response, PROBLEM_BYTES).await.unwrap_or_default();
        Err(Setback::of_refusal(self.replica, status, &body, asked))
    }

    async fn read(&self, mut response: Response, limit: usize) -> Result<Vec<u8>, Setback> {
        let too_long = || Setback::Final(Failure::too_long(self.replica, limit));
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
        Setback::of_connection(self.replica, error)
    }
}

/// How long the replica asks us to wait, in seconds or until a date.
fn retry_after(response: &Response) -> Option<Duration> {
    let value = response.headers().get(RETRY_AFTER)?.to_str().ok()?;
    if let Ok(seconds) = value.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = httpdate::parse_http_date(value).ok()?;
    date.duration_since(SystemTime::now()).ok()
}
