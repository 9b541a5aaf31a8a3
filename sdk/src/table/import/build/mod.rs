//! Builds a table, from rows of cells or from an array.

pub mod array;
pub mod grid;

mod drafts;
mod guess;
mod long;
mod merge;
