//! Bounds on the work and the memory that a file can ask for.

use super::error::Fault;

/// Bytes in one row.
pub const ROW_BYTES: usize = 64 << 20;
/// Cells in one row.
pub const WIDTH: usize = 1 << 21;
/// Lines of a preamble that are looked at,
pub const PREAMBLE_LINES: u64 = 1000;
/// and bytes in one.
pub const PREAMBLE_LINE_BYTES: usize = 4096;

/// Fails if there are more than `limit` of something.
pub fn check(what: &'static str, count: u64, limit: u64) -> Result<(), Fault> {
    if count > limit { Err(Fault::TooLarge { what, limit }) } else { Ok(()) }
}

/// Fails if a file spells out very few of a vast number of cells.
pub fn check_density(cells: u64, present: u64) -> Result<(), Fault> {
    if cells > (1 << 24) + 256 * present { Err(Fault::Hollow) } else { Ok(()) }
}

/// Fails if a cell of `more` bytes would make a row of `bytes` too long. It comes before the copy.
pub fn check_room(bytes: usize, more: usize) -> Result<(), Fault> {
    check("bytes in a row", bytes.saturating_add(more) as u64, ROW_BYTES as u64)
}
