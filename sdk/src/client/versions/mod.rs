//! Finds out which versions the replicas hold, settles on one, and fetches its manifest or header.

mod agree;
mod descriptions;
mod seen;
mod signed;
mod status;
mod survey;

pub(super) use agree::Agreement;
pub(super) use descriptions::Descriptions;
pub(super) use seen::Seen;
pub(super) use signed::now;
pub use status::{ReplicaStatus, Status};
pub(super) use survey::{Claim, Survey};
