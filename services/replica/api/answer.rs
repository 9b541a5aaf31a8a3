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

use super::{
    Result, Shared,
    auth::Caller,
    body::{Held, grow},
    has_media_type,
};
use crate::replica::{
    Replica,
    deadlines::ConnectionHandle,
    engine::{self, Version},
    sharing::{Lease, Party},
    store::{self, Request, Role, since_epoch},
    task::blocking,
};

/// A binary query below this size is decoded sooner than another thread could be woken.
const SMALL_QUERY_BYTES: usize = 64 << 10;

/// The status that is recorded for a reader who hung up, as nginx has it.
const HUNG_UP: u16 = 499;

/// One call, which records itself however it ends.
struct Call {
    replica: Arc<Replica>,
    record: Request,
    started: Instant,
}

/// A query that has been read, with the version that it names.
struct Parsed {
    query: Query,
    version: Arc<Version>,
    /// The query's share of the buffers.
    lease: Lease,
}

/// The answer to a query.
#[derive(utoipa::ToSchema)]
#[expect(dead_code, reason = "describes what `to_json` writes")]
struct JsonAnswer {
    /// Each row, in base64. A split row has the sums of its groups end to end.
    rows: Vec<String>,
}

/// Computes rows over one window of a version.
///
/// The query is JSON, or binary if its `Content-Type` says so. With
/// `Accept: application/octet-stream` the reply is the rows end to end.
#[utoipa::path(
    post, path = "/answer", security((), ("token" = ["read"])),
    request_body(content((JsonQuery = "application/json"), ("application/octet-stream"))),
    responses((status = OK, description = "One layer for each row, or for each group of a split row",
        content((JsonAnswer = "application/json"), ("application/octet-stream")))),
)]
pub async fn answer(
    State(replica): Shared,
    Extension(connection): Extension<ConnectionHandle>,
    Extension(client): Extension<Party>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let at_millis = since_epoch().as_millis() as u64;
    let record = Request { at_millis, status: HUNG_UP, ..Request::default() };
    let mut call = Call { replica, record, started: Instant::now() };
    let response = call.respond(connection, client, &headers, body).await.into_response();
    call.record.status = response.status().as_u16();
    call.record.bytes_out = response.body().size_hint().lower();
    response
}

impl Call {
    async fn respond(
        &mut self,
        connection: ConnectionHandle,
        client: Party,
        headers: &HeaderMap,
        body: Body,
    ) -> Result<Response> {
        let replica = self.replica.clone();
        let caller = replica.authorize(headers, client, Role::Read).await?;
        let parsed = if has_media_type(headers, header::CONTENT_TYPE, BINARY) {
            self.read_binary(&caller, body).await?
        } else {
            self.read_json(&caller, body).await?
        };
        let Parsed { query, version, lease: _query_memory } = parsed;
        self.record.field = query.rows.field().to_string();
        self.record.rows = query.rows.count() as u64;
        query.check_for(version.dimensions(), &replica.settings.limits)?;
        // The scan expands the keys, if there are any.
        let _expanded_memory = replica.reserve(caller.party, query.rows.expanded_bytes())?;

        let wants_binary = has_media_type(headers, header::ACCEPT, BINARY);
        let answer_bytes = query.answer_bytes();
        // Base64 adds a third, and exists beside the bytes for a moment.
        let memory = if wants_binary { answer_bytes } else { answer_bytes * 7 / 3 };
        let lease = replica.reserve(caller.party, memory)?;
        let rows = query.rows.count();
        let row_bytes = query.row_bytes() as usize;
        let mut bytes = replica.engine.answer(caller.party, version, query.into()).await?;
        if !wants_binary {
            bytes = blocking(move || to_json(&bytes, rows, row_bytes)).await?;
        }
        let media_type = if wants_binary { BINARY } else { "application/json" };
        let headers = [(header::CONTENT_TYPE, media_type), (header::CACHE_CONTROL, "no-store")];
        let body = replica.send(Held { bytes, lease }, connection);
        Ok((headers, body).into_response())
    }

    async fn read_binary(&mut self, caller: &Caller, body: Body) -> Result<Parsed> {
        let Held { bytes, lease } = self.replica.read_secret(caller.party, body).await?;
        self.record.bytes_in = bytes.len() as u64;
        let limits = self.replica.settings.limits.clone();
        let is_small = bytes.len() < SMALL_QUERY_BYTES;
        let decode = move || Query::decode(&bytes, &limits);
        let query = if is_small { decode()? } else { blocking(decode).await?? };
        caller.check_dataset(&query.dataset)?;
        let version = self.version(&query.dataset, query.version).await?;
        Ok(Parsed { query, version, lease })
    }

    /// The size of a JSON body, and the time to parse it, vary with its digits. So its record has the
    /// size that follows from its shape, or 0 if it has none, and a clock that starts after parsing.
    async fn read_json(&mut self, caller: &Caller, body: Body) -> Result<Parsed> {
        let parsed = self.parse_json(caller, body).await;
        self.started = Instant::now();
        parsed
    }

    async fn parse_json(&mut self, caller: &Caller, body: Body) -> Result<Parsed> {
        let Held { bytes, mut lease } = self.replica.read_secret(caller.party, body).await?;
        let size = bytes.len() as u64;
        let limits = self.replica.settings.limits.clone();
        let json = blocking(move || JsonQuery::parse(&bytes)).await??;
        caller.check_dataset(&json.dataset)?;
        let version = self.version(&json.dataset, json.version).await?;
        // Two bytes of text can stand for a coefficient of sixteen.
        let packed_size = (8 * size).min(limits.body_bytes);
        grow(&mut lease, packed_size)?;
        let held = version.clone();
        let pack = move || -> Result<_> {
            let query = json.to_query_for(held.dimensions(), &limits)?;
            let size_to_record = json.size_to_record(&query.rows, size);
            Ok((query, size_to_record))
        };
        let (query, size_to_record) = blocking(pack).await??;
        self.record.bytes_in = size_to_record;
        Ok(Parsed { query, version, lease })
    }

    /// Finds a version. Of the two names, only those that the replica holds go into the record.
    async fn version(&mut self, dataset: &str, id: Digest) -> engine::Result<Arc<Version>> {
        let found = self.replica.engine.version_to_read(dataset, id).await;
        match &found {
            Ok(_) => {
                self.record.dataset = dataset.into();
                self.record.version = id.to_string();
            }
            Err(engine::Error::Store(store::Error::UnknownVersion { .. })) => {
                self.record.dataset = dataset.into();
            }
            Err(_) => {}
        }
        found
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
    let mut json = String::with_capacity(answer.len() * 4 / 3 + 8 * rows + 16);
    json += r#"{"rows":["#;
    for row in 0..rows {
        json += if row == 0 { "\"" } else { ",\"" };
        BASE64_STANDARD.encode_string(&answer[row * row_bytes..][..row_bytes], &mut json);
        json += "\"";
    }
    json += "]}";
    json.into_bytes()
}
