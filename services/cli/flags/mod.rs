//! Groups of flags that several commands take.

mod at;
mod config;
mod database;
mod format;
pub mod numbers;
mod reading;
mod records;
mod replicas;
mod seal;
mod series;
mod signing;
mod table;
mod weights;

pub use at::At;
pub use database::{Database, reading_store, with_store};
pub use format::Format;
pub use reading::{Reading, TrustFlags, scheme_parser};
pub use records::{ListFlags, Meaning, RecordsFlags};
pub use replicas::{Replicas, build};
pub use seal::{read_seal, read_seal_key};
pub use signing::{SigningFlags, note_signature, warn_if_unsigned};
pub use table::TableFlags;
pub use weights::WeightsFlags;
