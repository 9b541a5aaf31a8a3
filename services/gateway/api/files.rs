//! Files.

use std::io::{self, Cursor, Read};

use axum::{
    extract::State,
    http::header,
    response::{IntoResponse, Response},
};
use blindsum_core::protocol::BINARY;

use super::{Named, Shared, body};
use crate::gateway::{
    error::{Cause, Error, Result},
    on_demand::{Folder, OnDemand},
    queue::Outcome,
};

/// Fetches a file.
///
/// The reply starts only once the whole file has been retrieved and verified.
#[utoipa::path(
    get, path = "/files/{dataset}/{*path}", tag = "reading", security((), ("token" = [])),
    params(("dataset" = String, Path), ("path" = String, Path)),
    responses((status = OK, description = "The file", content(("application/octet-stream")))),
)]
pub async fn get_file(
    State(mode): Shared,
    Named((dataset, path)): Named<(String, String)>,
) -> Result<Response> {
    let on_demand = mode.on_demand()?;
    let Folder::Listed(folder) = on_demand.folder(&dataset).await? else {
        let content = look_up(on_demand, &dataset, path).await?;
        return attachment(content.len() as u64, Cursor::new(content));
    };
    let retrieved = on_demand.retrieve(async move { folder.get_many([path]).await }).await?;
    attachment(retrieved.size(0), retrieved.reader(0))
}

/// The file at `path` in a folder that was published as records.
async fn look_up(on_demand: &OnDemand, dataset: &str, path: String) -> Result<Vec<u8>> {
    let queue = on_demand.queue(dataset).await?;
    let Outcome { lookups, place } = queue.look_up(vec![path.clone()]).await?.remove(0);
    // A lookup drops the space around a key, and a path with such space is another path.
    let lookup = Some(lookups.at(place)).filter(|lookup| lookup.key == path);
    let Some([content, ..]) = lookup.and_then(|lookup| lookup.values) else {
        let detail = format!("there is no file {path:?}; check its spelling");
        return Err(Error::new(Cause::UnknownFile, detail));
    };
    if content.is_unreadable() {
        let detail =
            format!("{path:?} is listed, but does not open; ask its publisher to publish it again");
        return Err(Error::new(Cause::Unverified, detail));
    }
    Ok(content.as_bytes().into())
}

/// A publisher chose the content, so nothing may take it for a page.
fn attachment(size: u64, mut content: impl Read + Send + 'static) -> Result<Response> {
    let headers = [
        (header::CONTENT_TYPE, BINARY.into()),
        (header::CONTENT_DISPOSITION, "attachment".into()),
        (header::CONTENT_LENGTH, size.to_string()),
    ];
    let body = body::streamed(move |out| io::copy(&mut content, out).map(drop))?;
    Ok((headers, body).into_response())
}
