//! The request log as CSV or JSON, written as it is read so that any length takes little memory.

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    replica::{
        api::{Error, Result},
        store::{Filter, Place, Request, Store},
        task::blocking,
    },
    show::rfc3339,
};

/// The requests that are read at a time.
const BATCH: u64 = 2_000;

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Csv,
    Json,
}

/// The requests that pass the filters, newest first.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes JSON that is written in pieces")]
pub struct Export {
    requests: Vec<Exported>,
}

// No cell can be a spreadsheet's formula: the only text of a user's choice is the name of a stored
// dataset, which starts with a letter or a digit.
/// One call of `/answer`.
#[derive(Serialize, ToSchema)]
struct Exported {
    /// When it began, as RFC 3339 in UTC.
    time: String,
    /// Empty unless the replica held it.
    dataset: String,
    /// Empty unless the replica held it.
    version: String,
    field: String,
    rows: u64,
    /// A JSON query counts as if each number had its full width, or as 0 if it is malformed.
    bytes_in: u64,
    bytes_out: u64,
    /// The duration in microseconds.
    micros: u64,
    /// The HTTP status, or 499 if the reader hung up.
    status: u16,
}

impl From<Request> for Exported {
    fn from(request: Request) -> Self {
        let Request { dataset, version, field, rows, bytes_in, bytes_out, micros, status, .. } =
            request;
        let time = rfc3339(request.at_millis);
        Self { time, dataset, version, field, rows, bytes_in, bytes_out, micros, status }
    }
}

impl Format {
    pub const ALL: [Self; 2] = [Self::Json, Self::Csv];

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv",
            Self::Json => "application/json",
        }
    }

    fn file_name(self) -> &'static str {
        match self {
            Self::Csv => "requests.csv",
            Self::Json => "requests.json",
        }
    }

    /// What comes before the requests.
    fn head(self) -> &'static str {
        match self {
            Self::Csv => "time,dataset,version,field,rows,bytes_in,bytes_out,micros,status\n",
            Self::Json => r#"{"requests":["#,
        }
    }

    /// What comes after them.
    fn tail(self) -> &'static str {
        match self {
            Self::Csv => "",
            Self::Json => "\n]}\n",
        }
    }

    fn write(self, batch: Vec<(Place, Request)>, is_first: bool) -> Result<Vec<u8>> {
        let rows = batch.into_iter().map(|(_, request)| Exported::from(request));
        let mut out = Vec::new();
        match self {
            Self::Csv => {
                let mut csv = csv::WriterBuilder::new().has_headers(false).from_writer(&mut out);
                for row in rows {
                    csv.serialize(row).map_err(Error::internal)?;
                }
                csv.flush().map_err(Error::internal)?;
            }
            Self::Json => {
                for row in rows {
                    let separator = if is_first && out.is_empty() { "\n" } else { ",\n" };
                    out.extend(separator.bytes());
                    serde_json::to_writer(&mut out, &row).map_err(Error::internal)?;
                }
            }
        }
        Ok(out)
    }
}

/// What an export has yet to read.
struct Rest {
    store: Store,
    filter: Filter,
    before: Option<Place>,
    limit: u64,
}

impl Rest {
    async fn next_batch(&mut self) -> Result<Vec<(Place, Request)>> {
        let batch = self.store.requests(&self.filter, self.before, self.limit.min(BATCH)).await?;
        self.limit -= batch.len() as u64;
        if let Some(&(place, _)) = batch.last() {
            self.before = Some(place);
        }
        Ok(batch)
    }

    /// The text of the next batch, which is not the first, and what is left after it.
    async fn next_piece(mut self, format: Format) -> Result<Option<(Vec<u8>, Self)>> {
        let batch = self.next_batch().await?;
        if batch.is_empty() {
            return Ok(None);
        }
        let piece = blocking(move || format.write(batch, false)).await??;
        Ok(Some((piece, self)))
    }
}

pub async fn export(
    store: Store,
    filter: Filter,
    before: Option<Place>,
    limit: u64,
    format: Format,
) -> Result<Response> {
    let mut rest = Rest { store, filter, before, limit };
    // A failure at the start can still be a problem document. Later, it cuts the body short.
    let first = format.write(rest.next_batch().await?, true)?;
    let start = stream::iter([Ok(format.head().into()), Ok(first)]);
    let later = stream::try_unfold(rest, move |rest| rest.next_piece(format));
    let end = stream::iter([Ok(format.tail().into())]);
    let pieces = start.chain(later).chain(end);
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename={}", format.file_name())),
    ];
    Ok((headers, Body::from_stream(pieces)).into_response())
}
