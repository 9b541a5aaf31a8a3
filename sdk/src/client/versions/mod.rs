//! Asks which versions the replicas hold and who signed them, and fetches a manifest or header.

mod choose;
mod descriptions;
mod glance;
mod reach;
mod seen;
mod signed;
mod status;
mod survey;

pub(super) use descriptions::Descriptions;
pub(super) use glance::{Glance, Question};
pub(super) use seen::Seen;
pub use status::{ReplicaStatus, Status};

/// Milliseconds since 1970.
pub(super) fn now_ms() -> u64 {
    std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

/// Seconds since 1970.
pub(super) fn now() -> u64 {
    now_ms() / 1000
}
