//! Measures what a workbook would take in memory, before a library reads it.

pub mod ods;
pub mod xls;

use std::io::Read;

use super::damaged;
use crate::input::{archive::Archive, error::Result, limits};

/// The memory for a value and a formula, in each cell of the rectangle that a sheet spans.
pub const CELL_BYTES: u64 = 56;

/// How many times its own size an xlsx file may expand to. Each cell spells out its place, so even
/// a sheet of one repeated value expands only about 20 times.
const XLSX_RATIO: u64 = 64;
/// What an xlsx file may expand to besides, however small it is.
const XLSX_FREE_BYTES: u64 = 128 << 20;

/// The most that an xlsx file of `stored_bytes` may expand to. Its strings are held in memory, and
/// one that is made of many runs of text shows its length only there.
pub fn of_xlsx(stored_bytes: u64) -> u64 {
    XLSX_FREE_BYTES.saturating_add(stored_bytes.saturating_mul(XLSX_RATIO))
}

/// Inflates every part once, since the sizes that an archive declares need not be true. An XML
/// parser holds all the text between two tags, so that is measured too.
pub fn check_parts(archive: &mut Archive, limit: u64) -> Result<()> {
    let mut buffer = vec![0; 1 << 16];
    let mut total = 0;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let mut since_tag = 0;
        while let count @ 1.. = part.read(&mut buffer).map_err(damaged)? {
            total += count as u64;
            since_tag = match memchr::memrchr(b'<', &buffer[..count]) {
                Some(tag) => count - tag,
                None => since_tag + count,
            };
            limits::check("bytes of content", total, limit)?;
            limits::check_room(0, since_tag)?;
        }
    }
    Ok(())
}
