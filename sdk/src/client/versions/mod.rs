//! Asks which versions the replicas hold and who signed them, and fetches a manifest or header.

mod descriptions;
mod seen;
mod signed;
mod status;
mod survey;

pub(super) use descriptions::Descriptions;
pub(super) use seen::Seen;
pub(super) use signed::now;
pub use status::{ReplicaStatus, Status};
