//! What a Blindsum reader and a replica must agree on: fields, manifests, wire formats, and the
//! kernels that turn a query into an answer. Nothing here does I/O.
//!
//! Applications use `blindsum-sdk`, which re-exports the types that they need. The module
//! `internal`, which this reference hides, serves the SDK and the replica alone.
//!
//! ```
//! use std::sync::Arc;
//! use blindsum_core::{Digest, Field, Kernel, Query, Rows, Scan, Slab, Vector, Window};
//!
//! // One row with one term: the XOR of two files.
//! let mut rows = Rows::new(Field::GF2, 2, 1);
//! rows.push([(0, &Vector::from_elements(Field::GF2, &[1, 1])?)]);
//! let query = Query::new("maps", Digest::of(b""), Window::new(0, 2), rows);
//!
//! let slab = Slab::from_files(&[&[0x01, 0x02], &[0x10]])?;
//! let mut scan = Scan::new(Kernel::best(), vec![Arc::new(query)]);
//! scan.add(0, &[(0, &slab)], &|| false);
//! assert_eq!(scan.finish(), [[0x11, 0x02]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod codec;
mod description;
mod digest;
mod dimensions;
mod field;
#[doc(hidden)]
pub mod internal;
mod kernel;
mod kind;
mod manifest;
pub mod name;
mod padded;
pub mod protocol;
mod query;
#[cfg(feature = "signing")]
pub mod signing;
pub mod upload;
mod vector;

pub use codec::FormatError;
pub use digest::Digest;
pub use field::Field;
pub use kernel::{Kernel, Scan, Slab};
pub use kind::Kind;
pub use manifest::{File, FileCheck, Manifest, ManifestBuilder, Series};
pub use query::{JsonQuery, Query, Rows, Window};
pub use vector::Vector;

// Release 0.2 had these internal items here, so the paths stay for programs that found them.
#[doc(hidden)]
pub use internal::{
    Deals, Description, Dimensions, Form, LONGEST_WINDOW, PaddedHasher, Shard, Split, Width, dpf,
    records, secret,
};
