//! Finds out which versions the replicas hold, settles on one, and fetches its manifest.

mod agree;
mod manifests;
mod status;
mod survey;

pub(super) use agree::Agreement;
pub(super) use manifests::Manifests;
pub use status::{ReplicaStatus, Status};
pub(super) use survey::{Claim, Survey};
