//! Single files, for people with curl: put, delete, and a plain download.

use axum::{
    Json,
    body::Body,
    extract::{Path, State},
    http::header,
    response::{IntoResponse, Response},
};
use blindsum_core::{Digest, internal::Listing, name, protocol::BINARY};
use futures_util::{StreamExt, stream};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Cause, Error, Result, Shared,
    auth::{Mirror, Publisher},
    condition::IfMatch,
};
use crate::replica::{
    edit::{self, Change, Spool},
    store::{self, Condition, Store},
};

const NO_FILES: &str = "this dataset holds records; read one with `blindsum lookup`, or change one \
                        at /datasets/{name}/records/{key}";

/// The version that a change made.
#[derive(Serialize, ToSchema)]
pub struct Changed {
    pub version: Digest,
}

impl IntoResponse for Changed {
    fn into_response(self) -> Response {
        ([(header::ETAG, format!("\"{}\"", self.version))], Json(self)).into_response()
    }
}

/// Adds or replaces one file, which makes a new version, and the dataset if it is new.
#[utoipa::path(
    put, path = "/datasets/{name}/files/{*path}", operation_id = "put_file",
    security(("token" = ["publish"])),
    params(("name" = String, Path), ("path" = String, Path), IfMatch),
    request_body(content(("application/octet-stream"))),
    responses((status = OK, description = "Stored durably", body = Changed, headers(("ETag" = String)))),
)]
pub async fn put(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path((dataset, file)): Path<(String, String)>,
    condition: Condition,
    body: Body,
) -> Result<Changed> {
    name::check_file(&file)?;
    let kind = replica.kind_of_files(&dataset).await?;
    condition.check(replica.store.current(&dataset).await?)?;
    let mut spool = Spool::new(&file, kind);
    let mut incoming = replica.receive(body, replica.settings.limits.file_bytes)?;
    while let Some(part) = incoming.next().await? {
        spool = spool.append(part).await?;
    }
    let content = Some(spool.finish().await?.into());
    let version = replica
        .edit(&dataset, Change::File { name: file, content }, &condition, &caller.token)
        .await?;
    Ok(Changed { version })
}

/// Removes one file, which makes a new version.
#[utoipa::path(
    delete, path = "/datasets/{name}/files/{*path}", operation_id = "delete_file",
    security(("token" = ["publish"])),
    params(("name" = String, Path), ("path" = String, Path), IfMatch),
    responses((status = OK, description = "Removed", body = Changed, headers(("ETag" = String)))),
)]
pub async fn delete(
    Publisher(caller): Publisher,
    State(replica): Shared,
    Path((dataset, file)): Path<(String, String)>,
    condition: Condition,
) -> Result<Changed> {
    let version = replica
        .edit(&dataset, Change::File { name: file, content: None }, &condition, &caller.token)
        .await?;
    Ok(Changed { version })
}

/// Downloads a file of the newest version. This is not private.
#[utoipa::path(
    get, path = "/datasets/{name}/files/{*path}", security(("token" = ["mirror"])),
    params(("name" = String, Path), ("path" = String, Path)),
    responses((status = OK, description = "The file", content(("application/octet-stream")))),
)]
pub async fn download(
    _: Mirror,
    State(replica): Shared,
    Path((dataset, file)): Path<(String, String)>,
) -> Result<impl IntoResponse> {
    let Some(current) = replica.store.current(&dataset).await? else {
        return Err(store::Error::UnknownDataset(dataset).into());
    };
    let version = replica.engine.version_to_read(&dataset, current).await?;
    let manifest = match version.contents.listing() {
        Listing::Named(manifest) => manifest,
        Listing::Buckets(_) => return Err(Error::new(Cause::Conflict, NO_FILES)),
    };
    let Some(index) = manifest.find(&file) else {
        return Err(edit::Error::UnknownFile(file).into());
    };
    let hashes: Vec<_> =
        version.contents.chunks(index, 0..u64::MAX).map(|chunk| chunk.hash).collect();
    let read = move |hash| read_chunk(replica.store.clone(), hash);
    let mut chunks = Box::pin(stream::iter(hashes).then(read));
    // Damage at the start can still be a problem document. Later, it cuts the body short.
    let first = chunks.next().await.transpose()?;
    let headers = [
        (header::CONTENT_TYPE, BINARY.to_owned()),
        (header::CONTENT_DISPOSITION, "attachment".to_owned()),
        (header::CONTENT_LENGTH, manifest.file(index).size.to_string()),
    ];
    let content = stream::iter(first.map(Ok)).chain(chunks);
    Ok((headers, Body::from_stream(content)))
}

async fn read_chunk(store: Store, hash: Digest) -> store::Result<Vec<u8>> {
    let mut found = store.sound_chunks(vec![hash]).await?;
    found.remove(&hash).ok_or(store::Error::Damaged)
}
