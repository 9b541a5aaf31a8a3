//! Keeps a token that is limited to some datasets away from the content of the others.
//!
//! All datasets share one table of chunks, so knowing a hash must not be enough to download its
//! chunk, to have it committed, or to learn whether it is stored. Both checks here look only at
//! versions within the token's scope and at what was sent, and never at which chunks are stored.

mod download;
mod holdings;
mod upload;

pub use holdings::Holdings;
