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
        Error, Result, blocking,
        store::{Filter, Place, Request, Store},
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

    pub fn kind(self) -> &'static str {
        match self {
            Self::Csv => "text/csv",
            Self::Json => "application/json",
        }
    }

    /// The name of the file, and what comes before and after its requests.
    fn wrapping(self) -> [&'static str; 3] {
        let columns = "time,dataset,version,field,rows,bytes_in,bytes_out,micros,status\n";
        match self {
            Self::Csv => ["requests.csv", columns, ""],
            Self::Json => ["requests.json", r#"{"requests":["#, "\n]}\n"],
        }
    }

    fn write(self, batch: Vec<(Place, Request)>, is_first: bool) -> Result<Vec<u8>> {
        let (rows, mut out) = (batch.into_iter().map(|(_, row)| Exported::from(row)), Vec::new());
        match self {
            Self::Csv => {
                let mut csv = csv::WriterBuilder::new().has_headers(false).from_writer(&mut out);
                rows.into_iter().try_for_each(|row| csv.serialize(row)).map_err(Error::internal)?;
                csv.flush()?;
            }
            Self::Json => {
                for row in rows {
                    out.extend(if is_first && out.is_empty() { "\n" } else { ",\n" }.bytes());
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
        self.before = batch.last().map(|(place, _)| *place).or(self.before);
        Ok(batch)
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
    let later = stream::try_unfold(rest, move |mut rest| async move {
        let batch = rest.next_batch().await?;
        let piece = blocking(move || format.write(batch, false)).await?;
        Ok::<_, Error>((!piece.is_empty()).then_some((piece, rest)))
    });
    let [name, head, tail] = format.wrapping();
    let pieces = stream::iter([Ok(head.into()), Ok(first)])
        .chain(later)
        .chain(stream::iter([Ok(tail.into())]));
    let headers = [
        (header::CONTENT_TYPE, format.kind().to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename={name}")),
    ];
    Ok((headers, Body::from_stream(pieces)).into_response())
}
