//! Sorts the SDK's errors into Python's exceptions, by their cause.

use std::io;

use blindsum_sdk::{self as sdk, records, table};
use pyo3::{import_exception, prelude::*};

use crate::words;

import_exception!(blindsum, Error);
import_exception!(blindsum, DataError);
import_exception!(blindsum, NotFoundError);
import_exception!(blindsum, UnavailableError);
import_exception!(blindsum, UsageError);
import_exception!(blindsum, VerificationError);

pub type Result<T> = std::result::Result<T, Raised>;

/// An exception that `?` can make of the SDK's errors, on any thread.
pub struct Raised(PyErr);

impl From<Raised> for PyErr {
    fn from(Raised(exception): Raised) -> Self {
        exception
    }
}

impl From<PyErr> for Raised {
    fn from(exception: PyErr) -> Self {
        Self(exception)
    }
}

impl From<sdk::Error> for Raised {
    fn from(error: sdk::Error) -> Self {
        use sdk::Error::*;
        let message = error.worded(words::remedy);
        Self(match error {
            Table(error) => return error.into(),
            Records(error) => return error.into(),
            Usage { .. } | Format(_) | ZeroFunction => UsageError::new_err(message),
            NeedsReplicas { .. } | SameReplica { .. } | Infeasible { .. } => {
                UsageError::new_err(message)
            }
            UnknownDataset { .. } | UnknownVersion { .. } | UnknownFile { .. } => {
                NotFoundError::new_err(message)
            }
            Unavailable { .. } | Incomplete { .. } | Stale { .. } | Sealed { .. } => {
                UnavailableError::new_err(message)
            }
            Untrusted { .. } | Unverified | TooManyLiars { .. } => {
                VerificationError::new_err(message)
            }
            Io { reason, .. } => io::Error::new(reason.kind(), message).into(),
            _ => Error::new_err(message),
        })
    }
}

impl From<table::Error> for Raised {
    fn from(error: table::Error) -> Self {
        use table::Error::*;
        let message = words::table_error(&error);
        Self(match error {
            UnknownSeries { .. } | UnknownLabel { .. } => NotFoundError::new_err(message),
            NotATable => UsageError::new_err(message),
            _ => DataError::new_err(message),
        })
    }
}

impl From<records::Error> for Raised {
    fn from(error: records::Error) -> Self {
        let message = error.to_string();
        Self(match error {
            records::Error::Scratch { reason, .. } => io::Error::new(reason.kind(), message).into(),
            records::Error::Buckets { .. } => UsageError::new_err(message),
            _ => DataError::new_err(message),
        })
    }
}

pub fn usage(message: impl ToString) -> Raised {
    Raised(UsageError::new_err(message.to_string()))
}

pub fn bad_data(message: impl ToString) -> Raised {
    Raised(DataError::new_err(message.to_string()))
}
