//! Lookups.

use std::collections::BTreeMap;

use axum::{
    extract::{Request, State},
    response::Response,
};
use blindsum_sdk::records;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Named, Shared, body};
use crate::gateway::error::{Cause, Error, Result};

/// The keys to look up.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Keys {
    keys: Vec<String>,
}

/// The result for each key, in order.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what the SDK writes")]
struct Lookups {
    results: Vec<Lookup>,
}

/// The verified result for one key.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what the SDK writes")]
struct Lookup {
    /// The key, less any space around it.
    key: String,
    /// Whether it is listed. This is left out where there is an `error`.
    #[schema(nullable = false)]
    found: Option<bool>,
    /// Its values. A member of a plain list has none.
    #[schema(nullable = false)]
    values: Option<Vec<RecordValue>>,
    /// In records with a key type, the rule that decided, if one did. It may be an exception.
    rule: Option<String>,
    /// True if the key is listed in sealed records, but its values do not open.
    unreadable: Option<bool>,
    /// Why the key is not of the records' type, so that it is neither listed nor absent.
    #[schema(nullable = false)]
    error: Option<String>,
}

/// One value: a text, an object with a text for each column, or `{"base64": ..}` for a file that is
/// not UTF-8.
#[derive(Deserialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes what the SDK writes")]
enum RecordValue {
    Text(String),
    Cells(BTreeMap<String, String>),
}

/// Looks up one key.
///
/// The status is 200 for a hit and for a miss, and both are verified.
#[utoipa::path(
    get, path = "/records/{dataset}/{*key}", tag = "reading", security((), ("token" = [])),
    params(("dataset" = String, Path), ("key" = String, Path)),
    responses((status = OK, description = "A hit or a miss", body = Lookup)),
)]
pub async fn lookup(
    State(mode): Shared,
    Named((dataset, key)): Named<(String, String)>,
) -> Result<Response> {
    let outcome = mode.queue(&dataset).await?.look_up(vec![key]).await?.remove(0);
    if let Some(reason) = outcome.lookups.error_at(outcome.place) {
        return Err(Error::new(Cause::InvalidKey, format!("cannot look up this key: {reason}")));
    }
    body::json(move |out| {
        outcome.lookups.write_json_result(outcome.place, &mut *out)?;
        writeln!(out)
    })
}

/// Looks up several keys, which costs far less than one at a time.
///
/// A key that is not of the records' type gets a result with `error`, and without `found`.
#[utoipa::path(
    post, path = "/records/{dataset}", tag = "reading", security((), ("token" = [])),
    params(("dataset" = String, Path)), request_body = Keys,
    responses((status = OK, description = "A result for each key", body = Lookups)),
)]
pub async fn lookup_many(
    State(mode): Shared,
    Named(dataset): Named<String>,
    request: Request,
) -> Result<Response> {
    let Keys { mut keys } = body::read_json(request).await?;
    let count = keys.len();
    // Silence would show that there were no keys, so none count as one.
    keys.resize(count.max(1), String::new());
    let mut outcomes = mode.queue(&dataset).await?.look_up(keys).await?;
    outcomes.truncate(count);
    body::json(move |out| {
        let results = outcomes.iter().map(|outcome| (&*outcome.lookups, outcome.place));
        records::Lookups::write_json_of(results, out)
    })
}
