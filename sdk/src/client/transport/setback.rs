//! Turns what HTTP and TLS report into failures, sorted by whether to try again.

use std::{error::Error, io, time::Duration};

use blindsum_core::protocol::Problem;
use reqwest::StatusCode;
use rustls::{CertificateError, InvalidMessage};

use crate::{Failure, failure::Cause, internal::remedy::Remedy};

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
            bare_refusal(replica, status)
        } else {
            Failure::refusal(replica, &problem.code, &problem.detail)
        };
        let is_busy = BUSY.contains(&status) && failure.cause != Cause::PastQuota;
        if is_busy { Self::Busy(failure, asked) } else { Self::Final(failure) }
    }

    /// For a request that got no whole reply.
    pub fn of_connection(replica: &str, error: &reqwest::Error) -> Self {
        let cause = root_cause(error);
        let failure = |reason: &str| Failure::new(replica, reason);
        match find_cause(error) {
            Some(rustls::Error::InvalidCertificate(fault)) => {
                Self::Final(failure(&format!("{cause}; {}", certificate_remedy(fault))))
            }
            Some(rustls::Error::NoCertificatesPresented) => {
                Self::Final(failure("shows no certificate; its operator should give it one"))
            }
            Some(rustls::Error::InvalidMessage(InvalidMessage::InvalidContentType)) => {
                Self::Final(failure("does not speak TLS").advise(Remedy::ServeTls))
            }
            _ if is_plain(replica) && find_cause(error).is_some_and(hyper::Error::is_parse) => {
                Self::Final(failure("does not speak plain HTTP; use https://, or check the port"))
            }
            _ => Self::Broken(failure(&format!("{cause}; check that it runs at this address"))),
        }
    }
}

/// A refusal with no problem document, which comes from a proxy or from some other server.
fn bare_refusal(replica: &str, status: StatusCode) -> Failure {
    let remedy = match status {
        StatusCode::PAYLOAD_TOO_LARGE => return Failure::too_large_for_proxy(replica),
        StatusCode::BAD_REQUEST if is_plain(replica) => {
            "use https:// if this port takes TLS, and check that this is a replica's address"
        }
        StatusCode::BAD_GATEWAY | StatusCode::GATEWAY_TIMEOUT => {
            "a proxy gets no reply from the replica, so try later or tell its operator"
        }
        _ => "check that this is a replica's address",
    };
    Failure::new(replica, &format!("replied {status}; {remedy}"))
}

fn certificate_remedy(fault: &CertificateError) -> &'static str {
    use CertificateError::*;
    match fault {
        // A CA with the name of the right one, but another key, fails at the signature.
        UnknownIssuer | BadSignature => "give the CA of this replica",
        NotValidForName | NotValidForNameContext { .. } => {
            "use a host name that its certificate lists, or have its operator add this one"
        }
        Expired | ExpiredContext { .. } => {
            "its operator should renew it, unless this machine's clock is wrong"
        }
        NotValidYet | NotValidYetContext { .. } => "check this machine's clock",
        _ => "check the CA that you give, and have its operator check the certificate",
    }
}

pub(super) fn is_plain(url: &str) -> bool {
    url.starts_with("http:")
}

/// The error of type `E` among the causes of `error`.
fn find_cause<'a, E: Error + 'static>(error: &'a (dyn Error + 'static)) -> Option<&'a E> {
    if let Some(found) = error.downcast_ref() {
        return Some(found);
    }
    // `source` passes over the error that an `io::Error` wraps.
    match error.downcast_ref().and_then(io::Error::get_ref) {
        Some(wrapped) => find_cause(wrapped),
        None => find_cause(error.source()?),
    }
}

pub(super) fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
