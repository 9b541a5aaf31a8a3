//! Measures what a workbook would take in memory, before a library reads it.

pub mod ods;
pub mod xls;

use std::io::{self, Read};

use super::damaged;
use crate::input::{archive::Archive, error::Result, limits};

/// The memory for a value and a formula, in each cell of the rectangle that a sheet spans.
pub const CELL_BYTES: u64 = 56;

/// Inflates every part once, since the sizes that an archive declares need not be true.
pub fn check_parts(archive: &mut Archive, limit: u64) -> Result<()> {
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let mut part = part.take(limit - total + 1);
        total += io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        limits::check("bytes of content", total, limit)?;
    }
    Ok(())
}
