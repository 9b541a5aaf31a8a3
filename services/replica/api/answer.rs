//! `POST /answer`, and the record that it leaves.

use std::{sync::Arc, time::Instant};

use axum::{
    Extension,
    body::{Body, HttpBody},
    extract::State,
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::{Digest, JsonQuery, Query, protocol::BINARY};
use tokio::sync::OwnedSemaphorePermit;

use super::{Shared, body::Held, names};
use crate::replica::{
    Replica, Result, blocking,
    engine::Version,
    server::Line,
    store::{Request, Role, since_epoch},
};

/// The status that is recorded for a reader who hung up, as nginx has it.
const HUNG_UP: u16 = 499;

/// One call, which records itself however it ends.
struct Call {
    replica: Arc<Replica>,
    record: Request,
    started: Instant,
}

/// A query with its version, and its share of the buffers.
type Parsed = (Query, Arc<Version>, OwnedSemaphorePermit);

/// The answer to a query.
#[derive(utoipa::ToSchema)]
#[expect(dead_code, reason = "describes what `to_json` writes")]
struct JsonAnswer {
    /// Each row, in base64.
    rows: Vec<String>,
}

/// Computes rows over one window of a version.
///
/// The query is JSON, or binary if its `Content-Type` says so. With
/// `Accept: application/octet-stream` the reply is the rows end to end.
#[utoipa::path(
    post, path = "/answer", security((), ("token" = ["read"])),
    request_body(content((JsonQuery = "application/json"), ("application/octet-stream"))),
    responses((status = OK, description = "One layer for each row",
        content((JsonAnswer = "application/json"), ("application/octet-stream")))),
)]
pub async fn answer(
    State(replica): Shared,
    Extension(line): Extension<Line>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let at_millis = since_epoch().as_millis() as u64;
    let record = Request { at_millis, status: HUNG_UP, ..Request::default() };
    let mut call = Call { replica, record, started: Instant::now() };
    let response = call.respond(line, &headers, body).await.into_response();
    call.record.status = response.status().as_u16();
    call.record.bytes_out = response.body().size_hint().lower();
    response
}

impl Call {
    async fn respond(&mut self, line: Line, headers: &HeaderMap, body: Body) -> Result<Response> {
        let replica = self.replica.clone();
        replica.authorize(headers, Role::Read).await?;
        let (query, version, _query_memory) = match names(headers, header::CONTENT_TYPE, BINARY) {
            true => self.read_binary(body).await?,
            false => self.read_json(body).await?,
        };
        self.record.field = query.rows.field().to_string();
        self.record.rows = query.rows.count() as u64;
        query.check(version.manifest(), &replica.settings.limits)?;

        let binary = names(headers, header::ACCEPT, BINARY);
        // Base64 adds a third, and exists beside the bytes for a moment.
        let permit = replica.reserve(query.answer_bytes() * if binary { 3 } else { 7 } / 3)?;
        let (rows, row_bytes) = (query.rows.count(), query.row_bytes() as usize);
        let mut bytes = replica.engine.answer(version, query.into()).await?;
        if !binary {
            bytes = blocking(move || Ok(to_json(&bytes, rows, row_bytes))).await?;
        }
        let kind = if binary { BINARY } else { "application/json" };
        let headers = [(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, "no-store")];
        Ok((headers, replica.send(Held { bytes, permit }, line)).into_response())
    }

    async fn read_binary(&mut self, body: Body) -> Result<Parsed> {
        let Held { bytes, permit } = self.replica.read_secret(body).await?;
        self.record.bytes_in = bytes.len() as u64;
        let (limits, is_small) = (self.replica.settings.limits.clone(), bytes.len() < 64 << 10);
        let decode = move || Ok(Query::decode(&bytes, &limits)?);
        let query = if is_small { decode() } else { blocking(decode).await }?;
        let version = self.version(&query.dataset, query.version).await?;
        Ok((query, version, permit))
    }

    /// The size of a JSON body, and the time to parse it, vary with its digits. So its record has the
    /// size that follows from its shape, or 0 if it has none, and a clock that starts after parsing.
    async fn read_json(&mut self, body: Body) -> Result<Parsed> {
        let parsed = async {
            let Held { bytes, mut permit } = self.replica.read_secret(body).await?;
            let (size, limits) = (bytes.len() as u64, self.replica.settings.limits.clone());
            let json = blocking(move || Ok(JsonQuery::parse(&bytes)?)).await?;
            let version = self.version(&json.dataset, json.version).await?;
            // Two bytes of text can stand for a coefficient of sixteen.
            permit.merge(self.replica.reserve((8 * size).min(limits.body_bytes))?);
            let held = version.clone();
            let (size, query) = blocking(move || {
                let query = json.to_query(held.manifest(), &limits)?;
                Ok((json.size_to_record(&query.rows, size), query))
            })
            .await?;
            self.record.bytes_in = size;
            Ok((query, version, permit))
        }
        .await;
        self.started = Instant::now();
        parsed
    }

    async fn version(&mut self, dataset: &str, id: Digest) -> Result<Arc<Version>> {
        let found = self.replica.engine.version_to_read(dataset, id).await;
        if found.as_ref().map_or_else(|error| error.code == "unknown-version", |_| true) {
            self.record.dataset = dataset.into();
        }
        found.inspect(|_| self.record.version = id.to_string())
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.record.micros = self.started.elapsed().as_micros() as u64;
        let Request { dataset, rows, micros, status, .. } = &self.record;
        tracing::debug!(dataset, rows, micros, status, "answered");
        self.replica.metrics.record(&self.record);
        self.replica.log.record(std::mem::take(&mut self.record));
    }
}

fn to_json(answer: &[u8], rows: usize, row_bytes: usize) -> Vec<u8> {
    let mut json = String::with_capacity(answer.len() * 4 / 3 + 8 * rows + 16) + r#"{"rows":["#;
    for row in 0..rows {
        json += if row == 0 { "\"" } else { ",\"" };
        BASE64_STANDARD.encode_string(&answer[row * row_bytes..][..row_bytes], &mut json);
        json += "\"";
    }
    (json + "]}").into_bytes()
}
