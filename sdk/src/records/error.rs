//! Why records cannot be made.

use std::{io, path::PathBuf};

use blindsum_core::{
    FormatError,
    internal::records::{MAX_BUCKET_BYTES, MAX_DEPTH, MAX_KEY_BYTES, MAX_VALUE_BYTES},
    name::printable,
};

use crate::text::Quoted;

/// Why records cannot be made. Each message names a remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no key at all.
    #[error("there are no records to publish; add at least one")]
    Empty,
    /// A key is the empty text.
    #[error("a key is empty; leave that record out")]
    EmptyKey,
    /// A key is past the limit.
    #[error(
        "the key {} is longer than {MAX_KEY_BYTES} bytes; use its hash as the key",
        Quoted(key)
    )]
    #[non_exhaustive]
    KeyTooLong {
        /// The key, perhaps cut short.
        key: String,
    },
    /// A key is no rule of the records' key type.
    #[error("the key {} {reason}", Quoted(key))]
    #[non_exhaustive]
    NotOfType {
        /// The key, perhaps cut short.
        key: String,
        /// The rest of a sentence about the key, with the remedy.
        reason: &'static str,
    },
    /// An update names a range, whose place among the published ranges it cannot know.
    #[error("an update cannot take the range {}; give the networks that make it up", Quoted(key))]
    #[non_exhaustive]
    RangeInUpdate {
        /// The range.
        key: String,
    },
    /// Under a seal, a rule has a depth that is no level.
    #[error(
        "the rule {} has the depth {depth}, and a sealed rule must lie at a level; publish the whole \
         list with that depth among its levels",
        Quoted(key)
    )]
    #[non_exhaustive]
    BetweenLevels {
        /// The rule.
        key: String,
        /// Its depth.
        depth: u8,
    },
    /// Options that need a key type were given without one.
    #[error("covering and levels are for keys that have a type; name the type, or leave them out")]
    NoKeyType,
    /// A value is past the limit.
    #[error(
        "the value of {} is larger than {} MiB; publish such data as files",
        Quoted(key),
        MAX_VALUE_BYTES >> 20
    )]
    #[non_exhaustive]
    ValueTooLarge {
        /// The key, perhaps cut short.
        key: String,
    },
    /// A value does not have one cell for each column.
    #[error("the value of {} has {given} cells; give {columns}, one for each column", Quoted(key))]
    #[non_exhaustive]
    Cells {
        /// The key, perhaps cut short.
        key: String,
        /// The number of cells that were given.
        given: usize,
        /// The number of columns.
        columns: usize,
    },
    /// A bucket is past the limit.
    #[error(
        "the bucket of {} holds over {} MiB; give that key fewer values, or use more buckets",
        Quoted(key),
        MAX_BUCKET_BYTES >> 20
    )]
    #[non_exhaustive]
    Crowded {
        /// The key that takes most of it, perhaps cut short.
        key: String,
    },
    /// The rules under one name, network or prefix share a bucket, and are past its limit.
    #[error(
        "the rules under {} take over {} MiB; give a level below it, or let the levels be chosen",
        Quoted(key),
        MAX_BUCKET_BYTES >> 20
    )]
    #[non_exhaustive]
    CrowdedAnchor {
        /// What they are under.
        key: String,
    },
    /// Two files of a folder would have one key.
    #[error("{} and another file differ only in case or in Unicode form; rename one", Quoted(name))]
    #[non_exhaustive]
    SameKey {
        /// The name of one of them.
        name: String,
    },
    /// The number of buckets is not allowed.
    #[error("there cannot be {given} buckets; give a power of two up to {}", 1 << MAX_DEPTH)]
    #[non_exhaustive]
    Buckets {
        /// The number that was asked for.
        given: usize,
    },
    /// The salt or the names of the columns break a rule of the format.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// The temporary files could not be written or read.
    #[error(
        "cannot sort the records in {}: {reason}; make room there, or use another temporary folder",
        printable(&folder.to_string_lossy())
    )]
    #[non_exhaustive]
    Scratch {
        /// Where they are.
        folder: PathBuf,
        /// What the operating system said.
        reason: io::Error,
    },
}
