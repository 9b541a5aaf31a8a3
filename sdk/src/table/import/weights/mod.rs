//! Reads a reader's functions, from rows of cells or from JSON.

pub mod grid;
mod holdings;
pub mod json;
pub mod term;
