//! `POST /datasets/{name}/unseal/{seal}`, which evaluates a reader's blinded elements.

use std::time::Instant;

use axum::{
    body::Body,
    extract::{Path, State},
    http::header,
    response::{IntoResponse, Response},
};
use blindsum_core::{
    Digest,
    internal::seal::{DatasetKey, ELEMENT_BYTES, MOST_ELEMENTS, count_elements},
    protocol::BINARY,
};

use super::{
    Cause, Error, Result, Shared,
    auth::{Caller, Unsealer},
};
use crate::{
    replica::{
        Replica,
        store::{self, Quota, Request, since_epoch},
        task::blocking,
    },
    show::Show,
};

/// What the request log has in place of a field.
const UNSEALING: &str = "unseal";

/// Evaluates 1 to 1,024 blinded elements under a seal, and proves that.
///
/// It takes an admin token, or one with a quota. The whole request is debited before it is evaluated.
#[utoipa::path(
    post, path = "/datasets/{name}/unseal/{seal}", security(("token" = ["admin"])),
    params(("name" = String, Path), ("seal" = String, Path, description = "The public key in the header, in hexadecimal")),
    request_body(content(("application/octet-stream"))),
    responses((status = OK, description = "The evaluations, and then the proof", content(("application/octet-stream")))),
)]
pub async fn unseal(
    State(replica): Shared,
    Unsealer(caller): Unsealer,
    Path((name, seal)): Path<(String, Digest)>,
    body: Body,
) -> Result<Response> {
    let started = Instant::now();
    let at_millis = since_epoch().as_millis() as u64;
    if !replica.store.has_dataset(&name).await? {
        return Err(store::Error::UnknownDataset(name).into());
    }
    let request =
        replica.read_body(caller.party, body, (MOST_ELEMENTS * ELEMENT_BYTES) as u64).await?;
    let bytes_in = request.bytes.len() as u64;
    let count = bytes_in / ELEMENT_BYTES as u64;
    let reply = replica.evaluate(&caller, &name, seal, request.bytes).await;

    let bytes_out = reply.as_ref().map_or(0, Vec::len) as u64;
    let headers = [(header::CONTENT_TYPE, BINARY), (header::CACHE_CONTROL, "no-store")];
    let response = reply.map(|reply| (headers, reply)).into_response();
    let record = Request {
        at_millis,
        dataset: name,
        field: UNSEALING.into(),
        rows: count,
        bytes_in,
        bytes_out,
        micros: started.elapsed().as_micros() as u64,
        status: response.status().as_u16(),
        ..Request::default()
    };
    replica.metrics.record_unsealing(&record);
    replica.log.record(record);
    Ok(response)
}

impl Replica {
    /// The key pairs that this node's seal keys give for `dataset`.
    pub(super) fn keys_of(&self, dataset: &str) -> impl Iterator<Item = DatasetKey> {
        self.settings.seal_keys.iter().filter_map(move |key| DatasetKey::derive(key, dataset).ok())
    }

    async fn evaluate(
        &self,
        caller: &Caller,
        dataset: &str,
        seal: Digest,
        request: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let slot = self.unsealing.wait(caller.party).await;
        let slot = slot.ok_or_else(|| Error::busy("requests to unseal"))?;
        let key = self.keys_of(dataset).find(|key| key.public() == *seal.as_bytes());
        let detail = "this replica lacks the seal key of that version; its operator should give it with --seal-key";
        let key = key.ok_or_else(|| Error::new(Cause::UnknownSeal, detail))?;
        self.debit(caller, count_elements(&request)? as u64).await?;

        // The slot goes along to the thread, so that hanging up frees none that is still at work.
        let (reply, _slot) = blocking(move || (key.reply(&request), slot)).await?;
        Ok(reply?)
    }

    async fn debit(&self, caller: &Caller, count: u64) -> Result<()> {
        let Some(quota @ Quota::Limited { elements, seconds }) = caller.quota else {
            return Ok(());
        };
        let period = quota.period_at(since_epoch().as_secs());
        let limit = elements.get().into();
        if self.accounts.pay(&caller.token, limit, period, count).await? {
            return Ok(());
        }
        let remedy = if count > limit {
            "look up fewer keys at a time, with less padding".into()
        } else {
            format!("it renews at {} UTC", (period + seconds).as_time())
        };
        let detail = format!(
            "{} would pass this token's quota of {quota}; {remedy}",
            count.counted("more element")
        );
        Err(Error::new(Cause::Quota, detail))
    }
}
