//! Listing and deleting datasets and versions.

use axum::{
    Json,
    extract::{Path, State},
    http::StatusCode,
};
use blindsum_core::{
    Digest,
    protocol::{Datasets, History},
};

use super::{
    Result, Shared,
    auth::{Publisher, Reader},
    condition::IfMatch,
};
use crate::replica::store::Condition;

/// Lists the datasets, each with its newest version.
#[utoipa::path(
    get, path = "/datasets", security((), ("token" = ["read"])),
    responses((status = OK, description = "The datasets", body = Datasets)),
)]
pub async fn list(Reader(caller): Reader, State(replica): Shared) -> Result<Json<Datasets>> {
    let mut listing = Datasets::default();
    listing.datasets = replica.store.datasets().await?;
    listing.datasets.retain(|dataset| caller.datasets.allows(&dataset.name));
    listing.deleted = replica.store.deleted_datasets().await?;
    listing.deleted.retain(|name| caller.datasets.allows(name));
    Ok(Json(listing))
}

/// Lists a dataset's versions, newest first.
#[utoipa::path(
    get, path = "/datasets/{name}", security((), ("token" = ["read"])), params(("name" = String, Path)),
    responses((status = OK, description = "Its versions", body = History)),
)]
pub async fn history(
    _: Reader,
    State(replica): Shared,
    Path(name): Path<String>,
) -> Result<Json<History>> {
    Ok(Json(replica.store.history(&name).await?))
}

/// Removes a dataset with all of its versions. The next prune frees their space.
#[utoipa::path(
    delete, path = "/datasets/{name}", operation_id = "delete_dataset",
    security(("token" = ["publish"])), params(("name" = String, Path), IfMatch),
    responses((status = NO_CONTENT, description = "Removed")),
)]
pub async fn delete(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path(name): Path<String>,
    condition: Condition,
) -> Result<StatusCode> {
    replica.store.delete_dataset(&name, &condition, &caller.token).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Removes a version that is neither current nor signed. The next prune frees its space.
#[utoipa::path(
    delete, path = "/datasets/{name}/versions/{version}", security(("token" = ["publish"])),
    params(("name" = String, Path), ("version" = String, Path)),
    responses((status = NO_CONTENT, description = "Removed")),
)]
pub async fn delete_version(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path((name, version)): Path<(String, Digest)>,
) -> Result<StatusCode> {
    replica.store.delete_version(&name, version, &caller.token).await?;
    Ok(StatusCode::NO_CONTENT)
}
