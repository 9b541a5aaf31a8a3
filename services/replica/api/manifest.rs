//! A version's manifest or header: its canonical bytes, or a JSON view.

use std::{iter, ops::Range, sync::Arc};

use axum::{
    body::Body,
    extract::{Path, State},
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use blindsum_core::{Digest, File, Manifest, Series, internal::Description, protocol::BINARY};
use futures_util::{StreamExt, stream};
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{Result, Shared, auth::Reader, has_media_type, header_view::HeaderView};
use crate::replica::{
    Replica,
    engine::{self, Version},
};

/// The files or labels that are turned into JSON at a time.
const PAGE: usize = 256;

/// The canonical bytes that are copied at a time.
const PIECE_BYTES: usize = 64 << 10;

/// A manifest, or the header of records. `kind` tells them apart.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes what `manifest` writes")]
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

/// A step of a reply, which is written from the description when its turn comes.
enum Piece {
    Text(String),
    Canonical(Range<usize>),
    Labels(Range<usize>),
    Files(Range<usize>),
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
    let description = version.contents.description();
    let size = description.as_bytes().len();
    let is_binary = has_media_type(&headers, header::ACCEPT, BINARY);
    let media_type = if is_binary { BINARY } else { "application/json" };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::VARY, "accept"),
        (header::CACHE_CONTROL, "private, max-age=31536000, immutable"),
    ];
    if is_binary && size <= PIECE_BYTES {
        return Ok((headers, description.as_bytes().to_vec()).into_response());
    }
    if is_binary {
        let pieces = runs(size, PIECE_BYTES).map(Piece::Canonical);
        let body = send(replica, name, &version, pieces);
        return Ok((headers, [(header::CONTENT_LENGTH, size)], body).into_response());
    }
    let body = match description {
        Description::Manifest(manifest) => send(replica, name, &version, view(manifest)),
        Description::Header(header) => json!(HeaderView::from(&**header)).to_string().into(),
    };
    Ok((headers, body).into_response())
}

/// Writes each piece as it is sent, and holds the version only meanwhile. A slow reader thus keeps
/// no version in memory. If the version has been dropped since the last piece, it is loaded again.
fn send(
    replica: Arc<Replica>,
    dataset: String,
    version: &Arc<Version>,
    pieces: impl Iterator<Item = Piece> + Send + 'static,
) -> Body {
    let id = version.id();
    let write = move |piece: Piece| {
        let engine = replica.engine.clone();
        let dataset = dataset.clone();
        async move {
            let version = engine.load_version(&dataset, id).await?;
            Ok::<_, engine::Error>(piece.write(version.contents.description()))
        }
    };
    Body::from_stream(stream::iter(pieces).then(write))
}

/// The pieces of a manifest's view: an object that is left open, its two long lists, and its end.
fn view(manifest: &Manifest) -> impl Iterator<Item = Piece> + Send + use<> {
    let head = json!({
        "version": manifest.version(),
        "kind": manifest.kind().to_string(),
        "field": manifest.kind().field(),
        "padded_length": manifest.padded_length(),
        "window_length": manifest.window_length(),
        "label": manifest.label_name(),
    });
    let head = head.to_string().trim_end_matches('}').to_owned();
    let label_count = manifest.labels().len();
    // One series can have a long list of missing rows.
    let page = if label_count > PAGE { 1 } else { PAGE };
    iter::once(Piece::Text(head + r#","labels":["#))
        .chain(runs(label_count, PAGE).map(Piece::Labels))
        .chain([Piece::Text(r#"],"files":["#.into())])
        .chain(runs(manifest.file_count(), page).map(Piece::Files))
        .chain([Piece::Text("]}".into())])
}

/// The numbers below `count`, in runs of this `length`.
fn runs(count: usize, length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(length).map(move |first| first..count.min(first + length))
}

impl Piece {
    fn write(self, description: &Description) -> Vec<u8> {
        match (self, description) {
            (Self::Text(text), _) => text.into(),
            (Self::Canonical(bytes), _) => description.as_bytes()[bytes].into(),
            (Self::Labels(rows), Description::Manifest(manifest)) => {
                items(rows, |row| manifest.label(row))
            }
            (Self::Files(files), Description::Manifest(manifest)) => {
                items(files, |file| FileView::from(manifest.file(file)))
            }
            (_, Description::Header(_)) => unreachable!("only a manifest has lists"),
        }
    }
}

/// These items of a JSON list, each but the list's first after a comma.
fn items<T: Serialize>(indices: Range<usize>, item: impl Fn(usize) -> T) -> Vec<u8> {
    let mut json = Vec::new();
    for index in indices {
        if index > 0 {
            json.push(b',');
        }
        serde_json::to_writer(&mut json, &item(index)).expect("has no maps to fail on");
    }
    json
}
