//! Reads privately.
//!
//! Each kind of dataset has a handle that turns what the caller wants into functions and a check:
//! `dataset` for folders, `table` for tables, and `records`. `retrieval` computes those functions
//! over an open `version`, whatever its kind.

mod check;
mod dataset;
mod names;
mod opened;
mod records;
mod report;
mod retrieval;
mod retrieved;
mod spool;
mod table;
mod version;
mod wait;

pub use dataset::Dataset;
pub use opened::Opened;
pub use records::RemoteRecords;
pub use report::Report;
pub use retrieved::Retrieved;
pub use table::RemoteTable;
