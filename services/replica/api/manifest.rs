//! A version's manifest or header: its canonical bytes, or a JSON view.

use std::{convert::Infallible, sync::Arc};

use axum::{
    body::{Body, Bytes},
    extract::{Path, State},
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use blindsum_core::{Description, Digest, File, Manifest, Series, protocol::BINARY};
use futures_util::stream;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{Result, Shared, auth::Reader, has_media_type, header_view::HeaderView};

/// The files or labels that are turned into JSON at a time.
const PAGE: usize = 256;

/// A manifest, or the header of records. `kind` tells them apart.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes what `to_json` writes")]
enum VersionView {
    Manifest(ManifestView),
    Header(HeaderView),
}

/// A version's files, in the order of a vector's coefficients.
#[derive(Serialize, ToSchema)]
struct ManifestView {
    version: Digest,
    /// `bytes`, `symbols` or `table`.
    kind: String,
    field: String,
    /// The symbols in the longest file.
    padded_length: u64,
    /// The symbols in each window that a reader should walk.
    window_length: u64,
    /// The name of a table's label column.
    label: Option<String>,
    /// The label of each row of a table.
    labels: Vec<String>,
    files: Vec<FileView>,
}

#[derive(Serialize, ToSchema)]
struct FileView {
    name: String,
    size: u64,
    /// The BLAKE3 hash of the content.
    hash: Digest,
    /// In a table: a stored integer n stands for n / 10^scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<i16>,
    /// In a table: the largest magnitude of a stored integer, in decimal digits.
    #[serde(skip_serializing_if = "Option::is_none")]
    bound: Option<String>,
    /// In a table: the rows whose cells are missing, counted from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    missing: Option<Vec<usize>>,
}

impl From<File<'_>> for FileView {
    fn from(File { name, size, hash, series, .. }: File) -> Self {
        Self {
            name: name.into(),
            size,
            hash,
            scale: series.map(|series| series.scale),
            bound: series.map(|series| series.bound.to_string()),
            missing: series.map(missing_rows),
        }
    }
}

fn missing_rows(series: Series) -> Vec<usize> {
    let rows = 0..series.missing.len() * 8;
    rows.filter(|&row| series.is_missing(row)).collect()
}

/// Lends a description's bytes to a reply, without a copy.
struct Canonical(Description);

impl AsRef<[u8]> for Canonical {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

/// Gives a version's manifest, or for records its header, which never changes.
///
/// With `Accept: application/octet-stream` it is the canonical bytes, whose hash is the version id.
#[utoipa::path(
    get, path = "/datasets/{name}/versions/{version}", security((), ("token" = ["read"])),
    params(("name" = String, Path), ("version" = String, Path)),
    responses((status = OK, description = "The manifest or the header",
        content((VersionView = "application/json"), ("application/octet-stream")))),
)]
pub async fn manifest(
    _: Reader,
    State(replica): Shared,
    Path((name, version)): Path<(String, Digest)>,
    headers: HeaderMap,
) -> Result<Response> {
    let version = replica.engine.version(&name, version).await?;
    let description = version.contents.description().clone();
    let (media_type, body) = if has_media_type(&headers, header::ACCEPT, BINARY) {
        (BINARY, Bytes::from_owner(Canonical(description)).into())
    } else {
        ("application/json", to_json(description))
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::VARY, "accept"),
        (header::CACHE_CONTROL, "private, max-age=31536000, immutable"),
    ];
    Ok((headers, body).into_response())
}

/// A manifest can be long, so its view is written as it is sent.
fn to_json(description: Description) -> Body {
    match description {
        Description::Manifest(manifest) => {
            let pieces = view(manifest).map(Ok::<_, Infallible>);
            Body::from_stream(stream::iter(pieces))
        }
        Description::Header(header) => json!(HeaderView::from(&*header)).to_string().into(),
    }
}

/// The pieces of a manifest's view: an object that is left open, its two long lists, and its end.
fn view(manifest: Arc<Manifest>) -> impl Iterator<Item = String> + Send {
    let head = json!({
        "version": manifest.version(),
        "kind": manifest.kind().to_string(),
        "field": manifest.kind().field(),
        "padded_length": manifest.padded_length(),
        "window_length": manifest.window_length(),
        "label": manifest.label_name(),
    });
    let head = head.to_string().trim_end_matches('}').to_owned();
    let shared = manifest.clone();
    let labels = list("labels", manifest.labels().len(), PAGE, move |row| json!(shared.label(row)));
    // One series can have a long list of missing rows.
    let page = if manifest.labels().len() > PAGE { 1 } else { PAGE };
    let files =
        list("files", manifest.file_count(), page, move |file| FileView::from(manifest.file(file)));
    [head].into_iter().chain(labels).chain(files).chain(["}".into()])
}

/// The pieces of `,"key":[item(0),item(1),...]`.
fn list<T: Serialize>(
    key: &str,
    count: usize,
    page: usize,
    item: impl Fn(usize) -> T + Send,
) -> impl Iterator<Item = String> + Send {
    let write_page = move |first: usize| {
        let to_json = |index| serde_json::to_string(&item(index)).expect("has no maps to fail on");
        let end = count.min(first + page);
        let items: Vec<_> = (first..end).map(to_json).collect();
        let separator = if first == 0 { "" } else { "," };
        format!("{separator}{}", items.join(","))
    };
    let pages = (0..count).step_by(page).map(write_page);
    [format!(",\"{key}\":[")].into_iter().chain(pages).chain(["]".into()])
}
