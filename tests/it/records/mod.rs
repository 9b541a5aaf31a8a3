//! Records, through real replicas.

mod batches;
mod callers;
mod editing;
mod fixture;
mod import;
mod lookups;
mod privacy;
mod replica;
