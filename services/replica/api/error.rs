//! Where errors get their statuses. Each is sent as an RFC 9457 problem document.

use std::fmt::Display;

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use blindsum_core::{FormatError, protocol::Problem};

use crate::replica::{commit, edit, engine, store, task, verify};

pub const PROBLEM: &str = "application/problem+json";

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A cause, and a message with its remedy. It never quotes a query's rows.
///
/// Its response carries it as an extension, for a layer that would present it in another way.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    pub cause: Cause,
    pub detail: String,
}

/// What a client can tell apart, by status and code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cause {
    // The request is at fault.
    Malformed,
    /// One of axum's extractors could not read the request, and chose this status.
    Rejected(StatusCode),
    Invalid,
    PastLimit,
    BodyTooLarge,
    Timeout,
    Unauthorized,
    Forbidden,
    Conflict,
    PreconditionFailed,
    Quota,

    // It names something that is not here.
    UnknownRoute,
    UnknownMethod,
    UnknownDataset,
    UnknownVersion,
    UnknownFile,
    UnknownKey,
    UnknownChunk,
    UnknownUpload,
    UnknownToken,
    UnknownSeal,

    // It may succeed in a moment.
    Busy,
    TooFast,
    DatabaseUnavailable,

    // The operator has something to mend.
    Damaged,
    DiskFull,
    Internal,
}

impl Cause {
    fn status_and_code(self) -> (StatusCode, &'static str) {
        match self {
            Self::Malformed => (StatusCode::BAD_REQUEST, "malformed"),
            Self::Rejected(status) => (status, "malformed"),
            Self::Invalid => (StatusCode::UNPROCESSABLE_ENTITY, "invalid"),
            Self::PastLimit => (StatusCode::UNPROCESSABLE_ENTITY, "limit"),
            Self::BodyTooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "limit"),
            Self::Timeout => (StatusCode::REQUEST_TIMEOUT, "timeout"),
            Self::Unauthorized => (StatusCode::UNAUTHORIZED, "unauthorized"),
            Self::Forbidden => (StatusCode::FORBIDDEN, "forbidden"),
            Self::Conflict => (StatusCode::CONFLICT, "conflict"),
            Self::PreconditionFailed => (StatusCode::PRECONDITION_FAILED, "precondition-failed"),
            Self::UnknownRoute => (StatusCode::NOT_FOUND, "unknown-route"),
            Self::UnknownMethod => (StatusCode::METHOD_NOT_ALLOWED, "unknown-route"),
            Self::UnknownDataset => (StatusCode::NOT_FOUND, "unknown-dataset"),
            Self::UnknownVersion => (StatusCode::NOT_FOUND, "unknown-version"),
            Self::UnknownFile => (StatusCode::NOT_FOUND, "unknown-file"),
            Self::UnknownKey => (StatusCode::NOT_FOUND, "unknown-key"),
            Self::UnknownChunk => (StatusCode::NOT_FOUND, "unknown-chunk"),
            Self::UnknownUpload => (StatusCode::NOT_FOUND, "unknown-upload"),
            Self::UnknownToken => (StatusCode::NOT_FOUND, "unknown-token"),
            Self::UnknownSeal => (StatusCode::NOT_FOUND, "unknown-seal"),
            Self::Quota => (StatusCode::TOO_MANY_REQUESTS, "quota"),
            Self::TooFast => (StatusCode::TOO_MANY_REQUESTS, "rate"),
            Self::Busy => (StatusCode::SERVICE_UNAVAILABLE, "busy"),
            Self::DatabaseUnavailable => (StatusCode::SERVICE_UNAVAILABLE, "database"),
            Self::Damaged => (StatusCode::INTERNAL_SERVER_ERROR, "damaged"),
            Self::DiskFull => (StatusCode::INSUFFICIENT_STORAGE, "disk-full"),
            Self::Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
        }
    }

    fn concerns_operator(self) -> bool {
        matches!(self, Self::DatabaseUnavailable | Self::Damaged | Self::DiskFull | Self::Internal)
    }

    /// The header that tells a client what to do next.
    fn advice(self) -> Option<(header::HeaderName, &'static str)> {
        match self {
            Self::Unauthorized => Some((header::WWW_AUTHENTICATE, "Bearer")),
            Self::Busy | Self::TooFast | Self::DatabaseUnavailable => {
                Some((header::RETRY_AFTER, "1"))
            }
            _ => None,
        }
    }
}

impl Error {
    pub fn new(cause: Cause, detail: impl Display) -> Self {
        Self { cause, detail: detail.to_string() }
    }

    pub fn busy(what: &str) -> Self {
        Self::new(Cause::Busy, format!("the replica has too many {what}; try again shortly"))
    }

    pub fn internal(detail: impl Display) -> Self {
        Self::new(Cause::Internal, detail)
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        if self.cause.concerns_operator() {
            tracing::error!("{self}");
        }
        let (status, code) = self.cause.status_and_code();
        let mut response = problem(status, code, self.detail.clone());
        if let Some((name, value)) = self.cause.advice() {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response.extensions_mut().insert(self);
        response
    }
}

/// A reply that is a problem document.
pub fn problem(status: StatusCode, code: &str, detail: String) -> Response {
    let mut problem = Problem::default();
    problem.title = status.canonical_reason().unwrap_or_default().into();
    problem.status = status.as_u16();
    problem.code = code.into();
    problem.detail = detail;
    (status, [(header::CONTENT_TYPE, PROBLEM)], Json(problem)).into_response()
}

impl From<FormatError> for Error {
    fn from(error: FormatError) -> Self {
        use FormatError::{Limit, Malformed, TrailingBytes, Truncated, UnknownFormat};
        let cause = match error {
            Malformed(_) | Truncated(_) | TrailingBytes(_) | UnknownFormat(_) => Cause::Malformed,
            Limit { .. } => Cause::PastLimit,
            _ => Cause::Invalid,
        };
        Self::new(cause, error)
    }
}

impl From<task::Failed> for Error {
    fn from(error: task::Failed) -> Self {
        Self::internal(error)
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        use store::Error::*;
        let cause = match error {
            Format(inner) => return inner.into(),
            WrongVersionId | BadTokenName | ScopedAdmin | ScopedMonitor | MirrorWithQuota
            | MonitorWithQuota => Cause::Invalid,
            UnknownDataset(_) => Cause::UnknownDataset,
            UnknownVersion { .. } => Cause::UnknownVersion,
            UnknownUpload => Cause::UnknownUpload,
            UnknownToken => Cause::UnknownToken,
            BaseChanged | VersionIsCurrent | VersionIsSigned | StatementSuperseded
            | TargetNotEmpty | TokenRevoked => Cause::Conflict,
            OtherVersion(_) | SignedSinceBase(_) => Cause::PreconditionFailed,
            Damaged | DamagedVersion { .. } => Cause::Damaged,
            DiskFull => Cause::DiskFull,
            Unavailable(_) => Cause::DatabaseUnavailable,
            UnknownRole(_) | Database(_) | Task(_) => Cause::Internal,
        };
        Self::new(cause, error)
    }
}

impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        use engine::Error::*;
        match error {
            QueueFull | TooManyVersions => Self::new(Cause::Busy, error),
            Store(inner) => inner.into(),
            NoMemory(_) | ScanFailed | Task(_) => Self::internal(error),
        }
    }
}

impl From<verify::Error> for Error {
    fn from(error: verify::Error) -> Self {
        use verify::Error::*;
        match error {
            Format(inner) => inner.into(),
            WrongChunkSize => Self::new(Cause::Invalid, error),
            Store(inner) => inner.into(),
            Task(inner) => inner.into(),
        }
    }
}

impl From<commit::Error> for Error {
    fn from(error: commit::Error) -> Self {
        use commit::Error::*;
        match error {
            Format(inner) => inner.into(),
            TooManyPages => Self::new(Cause::Invalid, error),
            Verify(inner) => inner.into(),
            Engine(inner) => inner.into(),
            Store(inner) => inner.into(),
            Task(inner) => inner.into(),
        }
    }
}

impl From<edit::Error> for Error {
    fn from(error: edit::Error) -> Self {
        use edit::Error::*;
        match error {
            Format(inner) => inner.into(),
            UnknownFile(_) => Self::new(Cause::UnknownFile, error),
            UnknownKey => Self::new(Cause::UnknownKey, error),
            NoRecords(_) => Self::new(Cause::UnknownDataset, error),
            LongKey => Self::new(Cause::PastLimit, error),
            OnlyFile | Cells(_) => Self::new(Cause::Invalid, error),
            WrongKind(_) | NotPlain => Self::new(Cause::Conflict, error),
            SpoolFull => Self::new(Cause::DiskFull, error),
            Spool(_) | Task(_) => Self::internal(error),
            Commit(inner) => inner.into(),
            Engine(inner) => inner.into(),
            Store(inner) => inner.into(),
        }
    }
}
