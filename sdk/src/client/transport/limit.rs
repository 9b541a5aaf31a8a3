//! The most that is read of each kind of reply. docs/formats.md has the same table, for every client.

use blindsum_core::upload::FETCH_BYTES;

/// A reply that passes either bound is refused while it arrives, and is never parsed.
#[derive(Clone, Copy)]
pub struct Limit {
    pub(super) bytes: usize,
    /// The most JSON values. A tiny value takes many times its size once it is parsed.
    pub(super) values: Option<usize>,
}

pub const EMPTY: Limit = Limit::bytes(0);
pub const PROBLEM: Limit = Limit::bytes(16 << 10);
pub const INFO: Limit = Limit::bytes(64 << 10);
pub const STATEMENTS: Limit = Limit::bytes(64 << 10);

/// A list of datasets or versions. It has room for about 400,000.
pub const LISTING: Limit = Limit { bytes: 64 << 20, values: Some(4 << 20) };

/// An outline, or the chunks that an upload lacks. Both hold only items of one fixed size.
pub const UPLOAD: Limit = Limit::bytes(64 << 20);
pub const CHUNKS: Limit = Limit::bytes(FETCH_BYTES);

impl Limit {
    /// For a reply whose size follows from the request or the formats: an answer, or a manifest.
    pub const fn bytes(bytes: usize) -> Self {
        Self { bytes, values: None }
    }
}

/// No fewer than the JSON values that start in `part` of a reply.
pub(super) fn count_values(part: &[u8]) -> usize {
    part.iter().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count()
}
