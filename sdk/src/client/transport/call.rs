//! One request to a replica, sent again as it is until it succeeds or its time is up.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, SystemTime},
};

use blindsum_core::{
    Digest,
    protocol::{BINARY, ROUTE_HEADER},
};
use bytes::Bytes;
use reqwest::{
    RequestBuilder, Response,
    header::{ACCEPT, CONTENT_TYPE, IF_MATCH, RETRY_AFTER},
};
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::{
    limit::{self, Limit},
    pool::Pool,
    setback::Setback,
};
use crate::{Failure, Result};

pub(super) const JSON: &str = "application/json";

/// How often a request is sent again after its connection failed.
const MOST_BREAKS: usize = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// What must hold of a replica for a change to be made. An offer on any condition is not a repair, so
/// the replica does not read back a version that it already holds.
#[derive(Clone, Copy)]
pub enum Condition {
    HasDataset,
    /// This is its current version.
    IsAt(Digest),
}

pub struct Call<'a> {
    /// The replica's address.
    replica: &'a str,
    request: Result<(Arc<Pool>, RequestBuilder), Failure>,
    timeout: Duration,
    received_bytes: Option<&'a AtomicU64>,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        replica: &'a str,
        request: Result<(Arc<Pool>, RequestBuilder), Failure>,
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

    /// Has the replica refuse the request unless it meets the `condition`, if there is one.
    pub fn on_condition(self, condition: Option<Condition>) -> Self {
        let tag = match condition {
            None => return self,
            Some(Condition::HasDataset) => "*".into(),
            Some(Condition::IsAt(version)) => format!("\"{version}\""),
        };
        self.with(|request| request.header(IF_MATCH, tag))
    }

    pub fn route(self, key: &str) -> Self {
        self.with(|request| request.header(ROUTE_HEADER, key))
    }

    pub async fn json<T: DeserializeOwned>(self, limit: Limit) -> Result<T, Failure> {
        let replica = self.replica;
        let body = self.accept(JSON).send(limit).await?;
        serde_json::from_slice(&body).map_err(|_| {
            Failure::new(replica, "does not reply as a Blindsum replica; check the address")
        })
    }

    pub async fn bytes(self, limit: Limit) -> Result<Vec<u8>, Failure> {
        self.accept(BINARY).send(limit).await
    }

    fn accept(self, media_type: &str) -> Self {
        self.with(|request| request.header(ACCEPT, media_type))
    }

    fn with(self, change: impl FnOnce(RequestBuilder) -> RequestBuilder) -> Self {
        Self { request: self.request.map(|(pool, request)| (pool, change(request))), ..self }
    }

    /// Every retry is the same bytes to the same replica, so it shows that replica nothing new.
    async fn send(self, limit: Limit) -> Result<Vec<u8>, Failure> {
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

    async fn attempt(&self, limit: Limit) -> Result<Vec<u8>, Setback> {
        let prepared = self.request.as_ref();
        let (pool, request) = prepared.map_err(|failure| Setback::Final(failure.clone()))?;
        let request = request.try_clone().expect("the body is in memory");
        let outcome = pool.run(exchange(self.replica.into(), request, limit)).await;
        outcome.unwrap_or_else(|| {
            let reason = "no thread could be started for it; raise this process's limits";
            Err(Setback::Final(Failure::new(self.replica, reason)))
        })
    }
}

/// Sends `request` once, and reads the reply.
async fn exchange(
    replica: String,
    request: RequestBuilder,
    limit: Limit,
) -> Result<Vec<u8>, Setback> {
    let response = request.send().await;
    let response = response.map_err(|error| Setback::of_connection(&replica, &error))?;
    let status = response.status();
    if status.is_success() {
        return read(&replica, response, limit).await;
    }
    let asked = retry_after(&response);
    let body = read(&replica, response, limit::PROBLEM).await.unwrap_or_default();
    Err(Setback::of_refusal(&replica, status, &body, asked))
}

async fn read(replica: &str, mut response: Response, limit: Limit) -> Result<Vec<u8>, Setback> {
    let too_long = |most, unit| Err(Setback::Final(Failure::too_long(replica, most, unit)));
    let broken = |error| Setback::of_connection(replica, &error);
    let announced = response.content_length().unwrap_or(0);
    if announced > limit.bytes as u64 {
        return too_long(limit.bytes, "bytes");
    }
    let mut body = Vec::with_capacity(announced as usize);
    let mut values = 0;
    while let Some(part) = response.chunk().await.map_err(broken)? {
        if part.len() > limit.bytes - body.len() {
            return too_long(limit.bytes, "bytes");
        }
        if let Some(most) = limit.values {
            values += limit::count_values(&part);
            if values > most {
                return too_long(most, "values");
            }
        }
        body.extend_from_slice(&part);
    }
    Ok(body)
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
