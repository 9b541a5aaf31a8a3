//! Records, through real replicas.

mod batches;
mod callers;
mod editing;
mod fixture;
mod import;
mod key_types;
mod lookups;
mod matching;
mod privacy;
mod replica;
mod seals;
mod third_format;
