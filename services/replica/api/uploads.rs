//! The bulk routes, by which `publish` and `sync` move versions as chunks.

use axum::{
    Extension, Json,
    body::{Body, Bytes},
    extract::{Path, State},
    http::{StatusCode, header},
    response::IntoResponse,
};
use blindsum_core::{
    Digest, FormatError,
    protocol::BINARY,
    upload::{self, CHUNK_BYTES, FETCH_BYTES, FRAME_BYTES, Outline, Progress},
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Cause, Error, Result, Shared,
    auth::{Mirror, Publisher},
    body::Held,
    condition::IfMatch,
};
use crate::replica::{
    commit::Reuse,
    deadlines::ConnectionHandle,
    store::{Base, Condition},
    task::blocking,
};

/// The reply to an offer.
#[derive(Serialize)]
pub struct Offered {
    #[serde(flatten)]
    progress: Progress,
    #[serde(skip_serializing_if = "Option::is_none")]
    history_percent: Option<u8>,
}

/// Where an upload stands.
// It is one flat object, since generators cannot join a choice of objects with a further field.
#[derive(ToSchema)]
#[schema(as = Offered)]
#[expect(dead_code, reason = "describes how `Offered` is written")]
struct Standing {
    state: UploadState,
    /// The id under which to send what is missing.
    #[schema(nullable = false)]
    upload: Option<Digest>,
    /// The positions of the missing pages in the outline, or of the missing chunks among all chunks.
    #[schema(nullable = false)]
    missing: Option<Vec<Run>>,
    /// After a commit, about how much of the replica's storage only replaced versions need. It is
    /// given only if that is over half and at least 8 MiB, and the replica has no `--retention`.
    #[schema(nullable = false)]
    history_percent: Option<u8>,
}

#[derive(ToSchema)]
#[schema(rename_all = "kebab-case")]
#[expect(dead_code, reason = "describes how `Offered` is written")]
enum UploadState {
    NeedsPages,
    NeedsChunks,
    Committed,
}

/// The positions from `start` up to, but not including, `end`.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes how `Offered` is written")]
struct Run {
    start: u64,
    end: u64,
}

/// Offers a version. The replica commits it, or says which pages or chunks it lacks.
///
/// Send those, and offer it again.
#[utoipa::path(
    post, path = "/datasets/{name}/uploads", security(("token" = ["publish"])),
    params(("name" = String, Path), IfMatch), request_body = Outline,
    responses((status = OK, description = "Where the upload stands", body = Standing)),
)]
pub async fn offer(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path(name): Path<String>,
    condition: Condition,
    body: Body,
) -> Result<Json<Offered>> {
    let outline = replica.read_json(caller.party, body).await?;
    let reuse = if caller.datasets.is_everything() { Reuse::AnyDataset } else { Reuse::OwnDataset };
    let progress =
        replica.offer(&name, &outline, Base::Matching(&condition), reuse, &caller.token).await?;
    let mut history_percent = None;
    // From this figure a limited token could tell whether another dataset holds what it has sent.
    if progress == Progress::Committed && caller.datasets.is_everything() {
        // The version is committed, so a failure here must not fail the offer.
        let space = replica.store.space().await.ok();
        history_percent = space.and_then(|space| replica.history_percent(space));
    }
    Ok(Json(Offered { progress, history_percent }))
}

/// Stores a batch of chunks: for each, its hash, its size in 32 little-endian bits, and its content.
#[utoipa::path(
    post, path = "/uploads/{upload}/chunks", security(("token" = ["publish"])),
    params(("upload" = String, Path)), request_body(content(("application/octet-stream"))),
    responses((status = NO_CONTENT, description = "Stored durably")),
)]
pub async fn add_chunks(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path(id): Path<Digest>,
    body: Body,
) -> Result<StatusCode> {
    let Held { bytes, lease: _memory } =
        replica.read_body(caller.party, body, replica.settings.limits.body_bytes).await?;
    let chunks = blocking(move || split_batch(bytes.into())).await??;
    if caller.datasets.is_everything() {
        replica.store.add_chunks(id, chunks).await?;
    } else {
        replica.store.add_chunks_within(&caller.datasets, id, chunks).await?;
    }
    Ok(StatusCode::NO_CONTENT)
}

/// The chunks of a batch, each checked against its hash. They share the batch's memory.
fn split_batch(batch: Bytes) -> Result<Vec<(Digest, Bytes)>, FormatError> {
    let chunks = upload::parse_chunks(&batch)?;
    Ok(chunks.into_iter().map(|(hash, data)| (hash, batch.slice_ref(data))).collect())
}

/// Gives the pages of a version's manifest and index.
#[utoipa::path(
    get, path = "/datasets/{name}/versions/{version}/outline", security(("token" = ["mirror"])),
    params(("name" = String, Path), ("version" = String, Path)),
    responses((status = OK, description = "The outline", body = Outline)),
)]
pub async fn outline(
    Mirror(caller): Mirror,
    State(replica): Shared,
    Path((name, version)): Path<(String, Digest)>,
) -> Result<Json<Outline>> {
    let outline = replica.store.outline(&name, version).await?;
    if !caller.datasets.is_everything() {
        replica.note_download(&caller.token, &name, version).await;
    }
    Ok(Json(outline))
}

/// Gives chunks by their hashes, as a batch of at most 16 MiB. This is not private.
#[utoipa::path(
    post, path = "/chunks", security(("token" = ["mirror"])), request_body = Vec<Digest>,
    responses((status = OK, description = "The batch", content(("application/octet-stream")))),
)]
pub async fn fetch_chunks(
    Mirror(caller): Mirror,
    State(replica): Shared,
    Extension(connection): Extension<ConnectionHandle>,
    body: Body,
) -> Result<impl IntoResponse> {
    let hashes: Vec<Digest> = replica.read_json(caller.party, body).await?;
    if !replica.may_download(&caller.token, &caller.datasets, &hashes).await? {
        return Err(unknown_chunk());
    }
    let mut batch =
        Held { bytes: Vec::new(), lease: replica.reserve(caller.party, 2 * FETCH_BYTES as u64)? };
    // Their sizes are not known beforehand, so no more are read at once than could fit.
    for hashes in hashes.chunks(FETCH_BYTES / (CHUNK_BYTES + FRAME_BYTES)) {
        let found = replica.store.sound_chunks(hashes.to_vec()).await?;
        for hash in hashes {
            let content = found.get(hash).ok_or_else(unknown_chunk)?;
            upload::put_chunk(&mut batch.bytes, *hash, content);
        }
        if batch.bytes.len() > FETCH_BYTES {
            let detail = "these chunks come to more than 16 MiB; ask for fewer";
            return Err(Error::new(Cause::Invalid, detail));
        }
    }
    Ok(([(header::CONTENT_TYPE, BINARY)], replica.send(batch, connection)))
}

/// One refusal serves for a chunk that is not stored and for one outside the token's scope.
fn unknown_chunk() -> Error {
    Error::new(Cause::UnknownChunk, "a chunk is missing or damaged here; ask another replica")
}
