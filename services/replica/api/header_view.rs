//! The header of a version of records, as JSON.

use blindsum_core::{
    Digest,
    internal::records::{Header, Values},
};
use serde::Serialize;
use utoipa::ToSchema;

/// What a reader needs of records. Each file that a query reads is a proof and then a bucket.
#[derive(Serialize, ToSchema)]
pub struct HeaderView {
    version: Digest,
    /// `records`.
    kind: String,
    field: String,
    /// The bytes in a proof and the longest bucket together.
    padded_length: u64,
    /// The bytes in each window that a reader should walk.
    window_length: u64,
    /// The number of buckets, and so of a vector's coefficients.
    buckets: usize,
    /// The bytes in each bucket's proof.
    proof_bytes: u64,
    /// The root of the tree over the buckets.
    root: Digest,
    /// It is left out where keys are not simply hashed, so that no client takes them to be.
    #[serde(skip_serializing_if = "Option::is_none")]
    salt: Option<String>,
    /// `domain`, `ip` or `phone`, unless keys are exact. A reader then needs the binary header.
    #[serde(skip_serializing_if = "Option::is_none")]
    key_type: Option<String>,
    /// True if the entries are encrypted. A reader then needs the binary header.
    #[serde(skip_serializing_if = "Option::is_none")]
    sealed: Option<bool>,
    ignore_case: bool,
    /// `none`, `text` or `bytes`.
    values: &'static str,
    /// The names of the cells in a value of text.
    columns: Vec<String>,
    keys: u64,
    /// The size of all buckets together.
    bytes: u64,
    /// The size of the longest bucket.
    longest: u32,
}

impl From<&Header> for HeaderView {
    fn from(header: &Header) -> Self {
        let dimensions = header.dimensions();
        let layout = header.layout();
        let counts = header.counts();
        Self {
            version: header.version(),
            kind: dimensions.kind().to_string(),
            field: dimensions.kind().field().to_string(),
            padded_length: dimensions.padded_length(),
            window_length: dimensions.window_length(),
            buckets: layout.buckets(),
            proof_bytes: dimensions.proof_bytes(),
            root: header.root(),
            salt: layout.keying.is_plain().then(|| layout.keying.salt().into()),
            key_type: layout.keying.key_type().map(|key_type| key_type.to_string()),
            sealed: layout.keying.seal().map(|_| true),
            ignore_case: layout.keying.ignores_case(),
            values: match layout.values {
                Values::None => "none",
                Values::Text(_) => "text",
                Values::Bytes => "bytes",
            },
            columns: layout.values.columns().to_vec(),
            keys: counts.keys,
            bytes: counts.bytes,
            longest: counts.longest,
        }
    }
}
