//! Records: keys with values, laid out so that one private retrieval looks a key up.
//!
//! A key is hashed to a [`Fingerprint`], whose first bits name a bucket. A bucket is a file that
//! holds its [`Entry`]s in order. A Merkle tree covers the buckets, and its root stands in the
//! [`Header`], which is all that a reader needs.
//!
//! The file that a query reads for a bucket is its *proof*, which is its path in the tree and its
//! size, and then its content. Nothing stores the proofs: [`Buckets`] adds them to each answer.

mod buckets;
mod encoding;
mod entry;
mod header;
mod key;
mod layout;
mod levels;
mod proofs;
mod tree;

pub use buckets::{Bucket, Buckets, BucketsBuilder};
pub use entry::{Entries, Entry, join_cells, put_entry, put_value, split_cells};
pub use header::{Counts, Header};
pub use key::{Fingerprint, Keying, Spelling};
pub use layout::{Layout, Values};
pub use levels::{KeyType, Levels};

/// A sealed entry's text is padded to a multiple of this, which is also the size of its tag.
pub const SEALED_BLOCK_BYTES: usize = 16;

/// The longest key, in bytes.
pub const MAX_KEY_BYTES: usize = 4096;

/// The largest value, with all of its columns.
pub const MAX_VALUE_BYTES: usize = 16 << 20;

/// The largest bucket. A replica holds one whole while it checks it.
pub const MAX_BUCKET_BYTES: usize = 64 << 20;

/// The depth of a dataset with as many buckets as there may be files.
pub const MAX_DEPTH: u8 = crate::manifest::MAX_FILES.ilog2() as u8;
