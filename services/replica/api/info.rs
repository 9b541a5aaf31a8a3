//! What a replica says of itself, and with it the opening of a dataset.

use axum::{
    Extension, Json,
    extract::{Query, State},
    http::{HeaderMap, header},
    response::IntoResponse,
};
use blindsum_core::{
    Digest,
    internal::{Holdings, Opening},
    protocol::Info,
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{Cause, Error, Result, Shared};
use crate::replica::{
    sharing::Party,
    store::{Inquiry, Role},
};

/// The fewest and the most digits by which a version is asked for.
const ID_DIGITS: std::ops::RangeInclusive<usize> = 4..=64;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Asked {
    /// The dataset to open. This takes the token that listing its versions does.
    dataset: Option<String>,
    /// Up to 8 keys whose statements are wanted, in hexadecimal, with commas between them.
    publishers: Option<String>,
    /// Up to 32 version ids, or their first 4 or more digits, with commas between them.
    versions: Option<String>,
}

/// Gives the replica's id, protocol and limits, and all that a reader needs to open one dataset.
#[utoipa::path(
    get, path = "/info", params(Asked),
    responses((status = OK, description = "The replica", body = Opening)),
)]
pub async fn info(
    State(replica): Shared,
    client: Option<Extension<Party>>,
    headers: HeaderMap,
    Query(asked): Query<Asked>,
) -> Result<impl IntoResponse> {
    let mut seals = Vec::new();
    let (id, dataset) = match asked.dataset {
        None => (replica.store.replica_id().await?, None),
        Some(dataset) => {
            let client = client.map(|Extension(client)| client).unwrap_or_default();
            replica.authorize(&headers, client, Role::Read).await?.check_dataset(&dataset)?;
            seals.extend(replica.keys_of(&dataset).map(|key| Digest::from_bytes(key.public())));
            let inquiry = inquiry(dataset, asked.publishers, asked.versions)?;
            let (id, holdings) = replica.store.holdings(&inquiry).await?;
            (id, Some(holdings))
        }
    };
    let mut info = Info::new(id, replica.settings.limits.clone());
    info.shard_bytes = replica.settings.shard_bytes;
    info.seals = seals;
    Ok(([(header::CACHE_CONTROL, "no-store")], Json(Opening { info, dataset })))
}

fn inquiry(dataset: String, keys: Option<String>, ids: Option<String>) -> Result<Inquiry> {
    let mut publishers = Vec::new();
    for key in items(keys, "publishers", Holdings::MOST_PUBLISHERS)? {
        let detail = "a key in `publishers` cannot be read; give its 64 hexadecimal digits";
        publishers.push(key.parse().map_err(|_| Error::new(Cause::Malformed, detail))?);
    }
    let versions = items(ids, "versions", Holdings::MOST_ASKED)?;
    if !versions.iter().all(|id| is_start_of_id(id)) {
        let detail =
            "an id in `versions` cannot be read; give 4 to 64 lower-case hexadecimal digits";
        return Err(Error::new(Cause::Malformed, detail));
    }
    Ok(Inquiry { dataset, publishers, versions })
}

/// What stands between the commas of the parameter `name`.
fn items(list: Option<String>, name: &str, most: usize) -> Result<Vec<String>> {
    let Some(list) = list.filter(|list| !list.is_empty()) else { return Ok(Vec::new()) };
    if list.split(',').count() > most {
        let detail = format!("`{name}` is past the limit of {most}; ask about fewer at a time");
        return Err(Error::new(Cause::PastLimit, detail));
    }
    Ok(list.split(',').map(String::from).collect())
}

fn is_start_of_id(text: &str) -> bool {
    let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    ID_DIGITS.contains(&text.len()) && text.bytes().all(is_digit)
}
