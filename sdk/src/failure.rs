//! Why one replica could not do its part.

use std::fmt;

use blindsum_core::name::printable;

use crate::internal::remedy::{Advice, Remedy, Words};

/// The most characters that are kept of a reason, which may quote a hostile replica.
const LONGEST_REASON: usize = 400;

/// Why one replica could not do its part.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The replica's address.
    pub replica: String,
    /// The code of its problem document, such as `unknown-version`, if it sent one.
    pub code: Option<String>,
    /// What happened, safe to print.
    pub reason: String,
    #[serde(skip)]
    pub(crate) cause: Cause,
    #[serde(skip)]
    advice: Option<Box<Advice>>,
}

/// The failures that the client acts on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Unauthorized,
    Forbidden,
    UnknownRoute,
    UnknownDataset,
    UnknownUpload,
    /// Another writer has made a later change.
    Overtaken,
    /// A proxy before the replica refused the size of the request.
    TooLargeForProxy,
    /// The token has used its quota, which no retry will renew.
    PastQuota,
    ReplyTooLong,
    NoReply,
    Other,
}

impl Cause {
    /// Reads the code of a problem document.
    fn parse(code: &str) -> Self {
        match code {
            "unauthorized" => Self::Unauthorized,
            "forbidden" => Self::Forbidden,
            "quota" => Self::PastQuota,
            "unknown-route" => Self::UnknownRoute,
            "unknown-dataset" => Self::UnknownDataset,
            "unknown-upload" => Self::UnknownUpload,
            "precondition-failed" | "conflict" => Self::Overtaken,
            _ => Self::Other,
        }
    }
}

impl Failure {
    /// `reason` may quote what the replica said.
    pub(crate) fn new(replica: &str, reason: &str) -> Self {
        let reason: String = reason.chars().take(LONGEST_REASON).collect();
        let reason = printable(&reason).into();
        Self { replica: replica.into(), code: None, reason, cause: Cause::Other, advice: None }
    }

    /// A refusal with the `code` and `detail` of a problem document.
    pub(crate) fn refusal(replica: &str, code: &str, detail: &str) -> Self {
        let mut failure = Self::new(replica, detail);
        failure.code = Some(printable(code).into());
        failure.cause = Cause::parse(code);
        match failure.cause {
            Cause::Unauthorized => failure.advise(Remedy::GiveToken),
            _ => failure,
        }
    }

    /// No reply within `timeout`.
    pub(crate) fn silence(replica: &str, timeout: std::time::Duration) -> Self {
        Self { cause: Cause::NoReply, ..Self::new(replica, &format!("no reply in {timeout:?}")) }
    }

    /// A reply of more than `limit` bytes or values.
    pub(crate) fn too_long(replica: &str, limit: usize, unit: &str) -> Self {
        let mut failure = Self::new(replica, &format!("sent over {limit} {unit}"));
        failure.code = Some("reply-too-long".into());
        failure.cause = Cause::ReplyTooLong;
        failure
    }

    /// A refusal of a request's size that is not the replica's own.
    pub(crate) fn too_large_for_proxy(replica: &str) -> Self {
        let reason = "a proxy before it refuses a request of this size; its operator should raise \
                      the limit, which in nginx is client_max_body_size";
        Self { cause: Cause::TooLargeForProxy, ..Self::new(replica, reason) }
    }

    /// Adds a remedy to the reason.
    pub(crate) fn advise(self, remedy: Remedy) -> Self {
        let advice = Advice { fact: self.reason, remedy };
        Self { reason: advice.worded(Remedy::to_string), advice: Some(advice.into()), ..self }
    }

    /// The reason, with its remedy in `words`.
    #[doc(hidden)]
    pub fn reason_worded(&self, words: Words) -> String {
        match &self.advice {
            Some(advice) => advice.worded(words),
            None => self.reason.clone(),
        }
    }

    /// The replica and the reason, with its remedy in `words`.
    #[doc(hidden)]
    pub fn worded(&self, words: Words) -> String {
        format!("{}: {}", self.replica, self.reason_worded(words))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.replica, self.reason)
    }
}
