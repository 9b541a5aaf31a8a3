//! All that a reader needs from one replica in order to start, in one reply.

use serde::{Deserialize, Serialize};

use crate::{Digest, protocol::Info};

/// The reply to `GET /info`, with or without `?dataset=NAME`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Opening {
    /// What the replica says of itself.
    #[serde(flatten)]
    pub info: Info,
    /// Absent unless a dataset was named, and the replica has the ability `opening`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dataset: Option<Holdings>,
}

/// What a replica holds of one dataset at one moment. For an unknown dataset every list is empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Holdings {
    /// Its newest 16 versions, newest first.
    pub versions: Vec<Digest>,
    /// Whether it has older ones.
    pub more: bool,
    /// Those of the versions asked about that it holds, newest first, and at most 32.
    pub held: Vec<Digest>,
    /// The signed notes by the keys asked about, with the highest sequence first.
    pub statements: Vec<String>,
    /// In standard base64, the headers of records that a reader is most likely to need. The hash
    /// of each is its version's id.
    pub headers: Vec<String>,
}

impl Holdings {
    /// The most ids in `versions`.
    pub const NEWEST: usize = 16;
    /// The most versions that a request asks about, and the most ids in `held`.
    pub const MOST_ASKED: usize = 32;
    /// The most keys that a request asks about.
    pub const MOST_PUBLISHERS: usize = 8;
}
