//! How a version is cut into content-addressed chunks, to be uploaded and stored.
//!
//! A file is cut every [`CHUNK_BYTES`]. The *index* lists the chunks of every file that has more
//! than one; a shorter file's only chunk has the file's own hash. The manifest and the index are
//! themselves cut into chunks, called *pages*, at points that depend on their content, so that a
//! small change makes few new pages. An [`Outline`] lists the pages.
//!
//! Records have a header in place of a manifest, and their index starts with a list of the buckets.

mod batch;
mod contents;
mod hasher;
mod inventory;

use std::ops::Range;

pub use batch::{parse_chunks, put_chunk};
pub use contents::{Chunk, chunk_count};
#[doc(hidden)]
pub use contents::{Contents, Listing};
pub use hasher::FileHasher;
pub use inventory::Inventory;
use serde::{Deserialize, Serialize};

use crate::Digest;

/// The size of every chunk of a file but its last, and the most that any chunk holds.
pub const CHUNK_BYTES: usize = 256 << 10;

/// What a chunk takes in a batch besides its content.
pub const FRAME_BYTES: usize = 36;

/// The largest batch that `POST /chunks` returns.
pub const FETCH_BYTES: usize = 16 << 20;

/// The pages of a version: the root from which all of its chunks can be found.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Outline {
    /// The version id.
    pub version: Digest,
    /// The pages of the manifest, in order.
    pub manifest: Vec<Digest>,
    /// The pages of the index, in order.
    pub index: Vec<Digest>,
}

impl Outline {
    /// The pages of the manifest, then those of the index.
    pub fn pages(&self) -> impl Iterator<Item = Digest> {
        self.manifest.iter().chain(&self.index).copied()
    }
}

/// Where an upload stands: the reply to `POST /datasets/{name}/uploads`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(tag = "state", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Progress {
    /// The replica lacks some pages.
    NeedsPages {
        /// The id under which to send them.
        upload: Digest,
        /// Runs of their positions, each from `start` up to `end`, in [`Outline::pages`].
        #[cfg_attr(feature = "openapi", schema(value_type = Vec<Object>))]
        missing: Vec<Range<u64>>,
    },
    /// The replica lacks some chunks of files.
    NeedsChunks {
        /// The id under which to send them.
        upload: Digest,
        /// Runs of their positions among all chunks, file after file.
        #[cfg_attr(feature = "openapi", schema(value_type = Vec<Object>))]
        missing: Vec<Range<u64>>,
    },
    /// The version is checked, stored and current.
    Committed,
}

/// Adds a position to ascending runs of them.
pub fn extend_runs(runs: &mut Vec<Range<u64>>, position: u64) {
    match runs.last_mut() {
        Some(run) if run.end == position => run.end += 1,
        _ => runs.push(position..position + 1),
    }
}
