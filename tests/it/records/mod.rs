//! Records, through real replicas.

mod editing;
mod fixture;
mod replica;
