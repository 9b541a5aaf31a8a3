//! Where errors get their statuses and codes. Each is sent as an RFC 9457 problem document.

use std::fmt::Display;

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use blindsum_sdk::{Distrust, Failure, Opened, table};

use super::{log, wording::words};
use crate::replica::api::problem;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A cause, and a message with its remedy. The message may quote the request.
#[derive(Clone)]
pub struct Error {
    pub cause: Cause,
    detail: String,
}

/// What a caller can tell apart, by status and code.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    // The request is at fault.
    Malformed,
    Unauthorized,
    Forbidden,
    Steady,
    Timeout,
    BodyTooLarge,
    PastLimit,
    WrongKind,
    InvalidKey,
    InvalidWeights,

    // It names something that is not there.
    UnknownRoute,
    UnknownMethod,
    UnknownDataset,
    UnknownFile,
    UnknownRows,

    // The replicas or the publisher are at fault.
    Unavailable,
    Unverified,
    Untrusted,
    Expired,
    Stale,
    Quota,

    // The gateway cannot serve it now.
    Busy,
    NotReady,
    Internal,
}

impl Cause {
    fn status_and_code(self) -> (StatusCode, &'static str) {
        match self {
            Self::Malformed => (StatusCode::BAD_REQUEST, "malformed"),
            Self::Unauthorized => (StatusCode::UNAUTHORIZED, "unauthorized"),
            Self::Forbidden => (StatusCode::FORBIDDEN, "forbidden"),
            Self::Steady => (StatusCode::FORBIDDEN, "steady"),
            Self::Timeout => (StatusCode::REQUEST_TIMEOUT, "timeout"),
            Self::BodyTooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "limit"),
            Self::PastLimit => (StatusCode::UNPROCESSABLE_ENTITY, "limit"),
            Self::WrongKind => (StatusCode::CONFLICT, "wrong-kind"),
            Self::InvalidKey => (StatusCode::UNPROCESSABLE_ENTITY, "invalid-key"),
            Self::InvalidWeights => (StatusCode::UNPROCESSABLE_ENTITY, "invalid-weights"),
            Self::UnknownRoute => (StatusCode::NOT_FOUND, "unknown-route"),
            Self::UnknownMethod => (StatusCode::METHOD_NOT_ALLOWED, "unknown-route"),
            Self::UnknownDataset => (StatusCode::NOT_FOUND, "unknown-dataset"),
            Self::UnknownFile => (StatusCode::NOT_FOUND, "unknown-file"),
            Self::UnknownRows => (StatusCode::UNPROCESSABLE_ENTITY, "unknown-rows"),
            Self::Unavailable => (StatusCode::BAD_GATEWAY, "unavailable"),
            Self::Unverified => (StatusCode::BAD_GATEWAY, "unverified"),
            Self::Untrusted => (StatusCode::BAD_GATEWAY, "untrusted"),
            Self::Expired => (StatusCode::BAD_GATEWAY, "expired"),
            Self::Stale => (StatusCode::BAD_GATEWAY, "stale"),
            Self::Quota => (StatusCode::TOO_MANY_REQUESTS, "quota"),
            Self::Busy => (StatusCode::SERVICE_UNAVAILABLE, "busy"),
            Self::NotReady => (StatusCode::SERVICE_UNAVAILABLE, "not-ready"),
            Self::Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
        }
    }

    /// The cause of an error of the SDK that quotes nothing of a request, and so may be logged.
    fn of_fault(error: &blindsum_sdk::Error) -> Option<Self> {
        use blindsum_sdk::Error::*;
        Some(match error {
            Sealed { failures, .. } if failures.iter().any(is_past_quota) => Self::Quota,
            Unavailable { .. } | UnknownVersion { .. } | Sealed { .. } => Self::Unavailable,
            Unverified | TooManyLiars { .. } => Self::Unverified,
            Untrusted { distrust: Distrust::Expired, .. } => Self::Expired,
            Untrusted { .. } => Self::Untrusted,
            Stale { .. } => Self::Stale,
            SameReplica { .. } | Infeasible { .. } | Io { .. } | NoRandomness { .. } => {
                Self::Internal
            }
            _ => return None,
        })
    }

    /// The cause of any other error of the SDK.
    fn of_mistake(error: &blindsum_sdk::Error) -> Self {
        use blindsum_sdk::Error::*;
        match error {
            UnknownDataset { .. } => Self::UnknownDataset,
            UnknownFile { .. } => Self::UnknownFile,
            Table(table::Error::UnknownLabel { .. } | table::Error::Backwards { .. }) => {
                Self::UnknownRows
            }
            Table(_) | ZeroFunction => Self::InvalidWeights,
            Usage { .. } | Format(_) => Self::Malformed,
            Unmatched => Self::Busy,
            _ => Self::Internal,
        }
    }

    /// The header that tells a caller what to do next.
    fn advice(self) -> Option<(header::HeaderName, &'static str)> {
        match self {
            Self::Unauthorized => Some((header::WWW_AUTHENTICATE, "Bearer")),
            Self::Busy | Self::NotReady => Some((header::RETRY_AFTER, "1")),
            _ => None,
        }
    }
}

fn is_past_quota(failure: &Failure) -> bool {
    failure.code.as_deref() == Some("quota")
}

impl Error {
    pub fn new(cause: Cause, detail: impl Display) -> Self {
        Self { cause, detail: detail.to_string() }
    }

    /// For work that panicked. Its message is left out, since it could quote anything.
    pub fn crashed() -> Self {
        Self::new(Cause::Internal, "the retrieval crashed; please report this as a bug")
    }

    /// For a dataset that was asked for at the route of another kind.
    pub fn wrong_kind(opened: &Opened) -> Self {
        let (content, route) = match opened {
            Opened::Dataset(dataset) if dataset.manifest().kind().has_series() => {
                ("a table", "/sums")
            }
            Opened::Dataset(_) => ("files", "/files"),
            _ => ("records", "/records"),
        };
        Self::new(Cause::WrongKind, format!("this dataset holds {content}; ask at {route}"))
    }

    /// What `/ready` says while requests would fail with this error.
    pub fn unready(self) -> Self {
        Self { cause: Cause::NotReady, ..self }
    }

    pub fn detail(&self) -> &str {
        &self.detail
    }
}

/// This also logs a fault of the replicas or of this machine.
impl From<blindsum_sdk::Error> for Error {
    fn from(error: blindsum_sdk::Error) -> Self {
        let detail = error.worded(words);
        let Some(cause) = Cause::of_fault(&error) else {
            return Self { cause: Cause::of_mistake(&error), detail };
        };
        log::warn(&detail);
        Self { cause, detail }
    }
}

impl From<table::Error> for Error {
    fn from(error: table::Error) -> Self {
        blindsum_sdk::Error::from(error).into()
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, code) = self.cause.status_and_code();
        let mut response = problem(status, code, self.detail);
        if let Some((name, value)) = self.cause.advice() {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response
    }
}
