//! Reads privately.
//!
//! Each kind of dataset has a handle that turns what the caller wants into functions and a check:
//! `dataset` for folders, `table` for tables, and `records`. `retrieval` computes those functions
//! over an open version, whatever its kind. A `following` handle wraps any of the three.

mod dataset;
mod following;
mod names;
mod opened;
mod outage;
mod planner;
mod records;
mod retrieval;
mod retrieved;
mod spool;
mod table;
mod unseal;
mod wait;

pub use dataset::Dataset;
pub use following::Following;
pub use opened::Opened;
pub use outage::outage_first;
pub use records::RemoteRecords;
pub use retrieved::Retrieved;
pub use table::RemoteTable;
