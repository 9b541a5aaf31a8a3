//! Single records: put and delete. Their keys are in the address, which nothing logs.

use std::collections::BTreeMap;

use axum::{
    body::Body,
    extract::{Path, State},
};
use blindsum_core::internal::records::MAX_VALUE_BYTES;

use super::{
    Cause, Error, Result, Shared, auth::Publisher, body::Held, condition::IfMatch, files::Changed,
};
use crate::replica::{edit::Change, store::Condition};

/// A value with several columns: its cells by name, or in order.
#[derive(serde::Deserialize, utoipa::ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes what `edit` reads")]
enum Cells {
    Named(BTreeMap<String, String>),
    Listed(Vec<String>),
}

/// Adds one key or replaces its values, which makes a new version with as many buckets.
///
/// The body is the raw value. It is empty for a plain list, and where values have several columns
/// it is a JSON object or array with one string for each.
#[utoipa::path(
    put, path = "/datasets/{name}/records/{*key}", operation_id = "put_record",
    security(("token" = ["publish"])),
    params(("name" = String, Path), ("key" = String, Path), IfMatch),
    request_body(content(("application/octet-stream"), (Cells = "application/json"))),
    responses((status = OK, description = "Stored durably", body = Changed, headers(("ETag" = String)))),
)]
pub async fn put(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path((dataset, key)): Path<(String, String)>,
    condition: Condition,
    body: Body,
) -> Result<Changed> {
    replica.check_record(&dataset, &key).await?;
    condition.check(replica.store.current(&dataset).await?)?;
    let limit = replica.settings.limits.body_bytes.min(MAX_VALUE_BYTES as u64);
    let read = replica.read_body(caller.party, body, limit).await;
    let Held { bytes, lease: _memory } = read.map_err(|error| for_a_value(error, limit))?;
    let version = replica
        .edit(
            &dataset,
            Change::Record { key, value: Some(bytes.into()) },
            &condition,
            &caller.token,
        )
        .await?;
    Ok(Changed { version })
}

/// A value cannot be sent in pieces, so one that is too large needs a remedy of its own.
fn for_a_value(error: Error, limit: u64) -> Error {
    if error.cause != Cause::BodyTooLarge {
        return error;
    }
    Error::new(error.cause, format!("the value is past the limit of {limit} bytes; shorten it"))
}

/// Removes one key, which makes a new version with as many buckets.
#[utoipa::path(
    delete, path = "/datasets/{name}/records/{*key}", operation_id = "delete_record",
    security(("token" = ["publish"])),
    params(("name" = String, Path), ("key" = String, Path), IfMatch),
    responses((status = OK, description = "Removed", body = Changed, headers(("ETag" = String)))),
)]
pub async fn delete(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path((dataset, key)): Path<(String, String)>,
    condition: Condition,
) -> Result<Changed> {
    replica.check_record(&dataset, &key).await?;
    let version = replica
        .edit(&dataset, Change::Record { key, value: None }, &condition, &caller.token)
        .await?;
    Ok(Changed { version })
}
