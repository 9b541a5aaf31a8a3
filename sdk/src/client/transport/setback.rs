//! Turns what HTTP and TLS report into failures, sorted by whether to try again.

use std::{error::Error, io, time::Duration};

use blindsum_core::protocol::Problem;
use reqwest::StatusCode;
use rustls::InvalidMessage;

use crate::{Failure, remedy::Remedy};

/// The statuses by which a replica, or a proxy before it, asks for time.
const BUSY: [StatusCode; 4] = [
    StatusCode::TOO_MANY_REQUESTS,
    StatusCode::BAD_GATEWAY,
    StatusCode::SERVICE_UNAVAILABLE,
    StatusCode::GATEWAY_TIMEOUT,
];

/// Why one attempt failed, which decides whether there is another.
pub(super) enum Setback {
    /// The replica asks for time, perhaps saying how much.
    Busy(Failure, Option<Duration>),
    /// The connection failed.
    Broken(Failure),
    Final(Failure),
}

impl Setback {
    /// For a reply whose status is no success.
    pub fn of_refusal(
        replica: &str,
        status: StatusCode,
        body: &[u8],
        asked: Option<Duration>,
    ) -> Self {
        let problem: Problem = serde_json::from_slice(body).unwrap_or_default();
        let failure = if status.is_redirection() {
            let reason = "redirects, which could lead to another replica; use its new address";
            Failure::new(replica, reason)
        } else if problem.detail.is_empty() {
            let reason = format!("replied {status}; check that this is a replica's address");
            Failure::new(replica, &reason)
        } else {
            Failure::refusal(replica, &problem.code, &problem.detail)
        };
        if BUSY.contains(&status) { Self::Busy(failure, asked) } else { Self::Final(failure) }
    }

    /// For a request that got no whole reply.
    pub fn of_connection(replica: &str, error: &reqwest::Error) -> Self {
        let cause = root_cause(error);
        let failure = |reason: &str| Failure::new(replica, reason);
        match tls_error(error) {
            Some(rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented) => {
                Self::Final(failure(&format!("{cause}; give the CA of this replica")))
            }
            Some(rustls::Error::InvalidMessage(InvalidMessage::InvalidContentType)) => {
                Self::Final(failure("does not speak TLS").advise(Remedy::ServeTls))
            }
            _ => Self::Broken(failure(&format!("{cause}; check that it runs at this address"))),
        }
    }
}

/// The error of the TLS library among the causes of `error`.
fn tls_error<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    if let Some(found) = error.downcast_ref() {
        return Some(found);
    }
    // `source` passes over the error that an `io::Error` wraps.
    match error.downcast_ref().and_then(io::Error::get_ref) {
        Some(wrapped) => tls_error(wrapped),
        None => tls_error(error.source()?),
    }
}

pub(super) fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
