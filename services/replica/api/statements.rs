//! Publishers' signed statements. Each travels as its signed note, in a JSON string.

use axum::{
    Json,
    body::Body,
    extract::{Path, Query, State},
    http::StatusCode,
};
use blindsum_core::{Digest, signing::Statement};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{
    Cause, Error, Result, Shared,
    auth::{Publisher, Reader},
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Since {
    /// If the key's statement here has a higher sequence than this, the reply is 412.
    base: Option<u64>,
}

/// Keeps a statement about a version that is here, in place of an earlier one by the same key.
#[utoipa::path(
    post, path = "/datasets/{name}/statements", operation_id = "add_statement",
    security(("token" = ["publish"])), params(("name" = String, Path), Since),
    request_body(content = String, content_type = "application/json"),
    responses((status = NO_CONTENT, description = "Stored durably")),
)]
pub async fn add(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path(name): Path<String>,
    Query(Since { base }): Query<Since>,
    body: Body,
) -> Result<StatusCode> {
    let note: String = replica.read_json(caller.party, body).await?;
    let statement: Statement = note.parse()?;
    if statement.dataset() != name {
        return Err(Error::new(
            Cause::Invalid,
            "the statement is about another dataset; send it there",
        ));
    }
    replica.store.add_statement(&statement, base, &caller.token).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Lists the latest statement of each key, for up to 32 keys. Anyone who may publish can add a key.
#[utoipa::path(
    get, path = "/datasets/{name}/statements", operation_id = "list_statements",
    security((), ("token" = ["read"])), params(("name" = String, Path)),
    responses((status = OK, description = "The signed notes", body = Vec<String>)),
)]
pub async fn list(
    _: Reader,
    State(replica): Shared,
    Path(name): Path<String>,
) -> Result<Json<Vec<Statement>>> {
    Ok(Json(replica.store.statements(&name, None).await?))
}

/// Lists the latest statement of one key, which is given in hexadecimal, if it has made any.
#[utoipa::path(
    get, path = "/datasets/{name}/statements/{key}", operation_id = "statement_by_key",
    security((), ("token" = ["read"])), params(("name" = String, Path), ("key" = String, Path)),
    responses((status = OK, description = "One signed note, or none", body = Vec<String>)),
)]
pub async fn by_key(
    _: Reader,
    State(replica): Shared,
    Path((name, key)): Path<(String, Digest)>,
) -> Result<Json<Vec<Statement>>> {
    Ok(Json(replica.store.statements(&name, Some(key)).await?))
}
