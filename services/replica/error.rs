//! Every way that a replica refuses or fails, each sent as an RFC 9457 problem document.

use std::{fmt::Display, io, sync::Arc};

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use blindsum_core::{Digest, FormatError, protocol::Problem};

pub const PROBLEM: &str = "application/problem+json";

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A status, a code for programs, and a message with its remedy. It never quotes a query's rows.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    pub status: StatusCode,
    pub code: &'static str,
    pub detail: String,
}

impl Error {
    pub fn new(status: StatusCode, code: &'static str, detail: impl Into<String>) -> Self {
        Self { status, code, detail: detail.into() }
    }

    pub fn malformed(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "malformed", detail)
    }

    pub fn invalid(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, "invalid", detail)
    }

    pub fn conflict(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::CONFLICT, "conflict", detail)
    }

    pub fn not_found(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, code, detail)
    }

    pub fn unknown_dataset(name: &str) -> Self {
        Self::not_found(
            "unknown-dataset",
            format!("there is no dataset {name:?}; see GET /datasets"),
        )
    }

    pub fn unknown_version(name: &str, version: Digest) -> Self {
        let detail = format!(
            "{name:?} has no version {} here; open the dataset again, or run `blindsum sync`",
            version.short()
        );
        Self::not_found("unknown-version", detail)
    }

    pub fn busy(what: &str) -> Self {
        let detail = format!("the replica has too many {what}; try again shortly");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "busy", detail)
    }

    pub fn damaged() -> Self {
        let detail = "stored data is missing or fails its hash; publish the same files again, or \
                      run `blindsum sync`, to repair it";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "damaged", detail)
    }

    fn disk_full() -> Self {
        let detail = "the replica's disk is full, and nothing was changed; free some space or run \
                      `blindsum prune`, then try again";
        Self::new(StatusCode::INSUFFICIENT_STORAGE, "disk-full", detail)
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", cause.to_string())
    }
}

impl From<FormatError> for Error {
    fn from(error: FormatError) -> Self {
        use FormatError::{Limit, Malformed, TrailingBytes, Truncated, UnknownFormat};
        match error {
            Malformed(_) | Truncated(_) | TrailingBytes(_) | UnknownFormat(_) => {
                Self::malformed(error.to_string())
            }
            Limit { .. } => Self { code: "limit", ..Self::invalid(error.to_string()) },
            _ => Self::invalid(error.to_string()),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::disk_full(),
            _ => Self::internal(error),
        }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let code = error.as_database_error().and_then(|error| error.code()).unwrap_or_default();
        // PostgreSQL's codes have five characters. SQLite's are numbers whose low byte is the kind.
        let sqlite = code.parse::<u16>().ok().filter(|_| code.len() < 5).map(|code| code as u8);
        let passing = matches!(error, sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut)
            || matches!(sqlite, Some(5 | 6))
            || code.len() == 5 && ["08", "40", "533", "57"].iter().any(|c| code.starts_with(c));
        if sqlite == Some(13) || code == "53100" {
            Self::disk_full()
        } else if passing {
            let detail =
                format!("the database is busy or out of reach ({error}); try again shortly");
            Self::new(StatusCode::SERVICE_UNAVAILABLE, "database", detail)
        } else {
            Self::internal(format!(
                "the database failed ({error}); check its disk, and run `blindsum check`"
            ))
        }
    }
}

impl From<Arc<Self>> for Error {
    fn from(shared: Arc<Self>) -> Self {
        Arc::unwrap_or_clone(shared)
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        if self.status.is_server_error() && self.code != "busy" {
            tracing::error!("{self}");
        }
        let mut problem = Problem::default();
        problem.title = self.status.canonical_reason().unwrap_or_default().into();
        problem.status = self.status.as_u16();
        problem.code = self.code.into();
        problem.detail = self.detail;
        let mut response =
            (self.status, [(header::CONTENT_TYPE, PROBLEM)], Json(problem)).into_response();
        let (name, value) = match self.status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}
