//! Measures what a Parquet file expands to, by inflating its pages one at a time. The sizes in its
//! footer need not be true.

use parquet::{
    basic::Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD},
    column::page::{Page, PageReader},
    file::reader::FileReader,
};

use super::unreadable;
use crate::input::{
    error::{Fault, Result},
    limits,
};

/// The memory for the pages that are needed at once: a dictionary and a page of each column.
const OPEN_BYTES: u64 = 4 << 30;
/// The memory for an entry of a dictionary, beside its text.
const ENTRY_BYTES: u64 = 32;

pub fn check(reader: &dyn FileReader, limit: u64) -> Result<()> {
    let mut total = 0;
    for index in 0..reader.num_row_groups() {
        let group = reader.get_row_group(index).map_err(unreadable)?;
        let mut open = 0;
        for column in 0..group.num_columns() {
            let chunk = group.metadata().column(column);
            // Nested columns are never read.
            if chunk.column_path().parts().len() > 1 {
                continue;
            }
            if !matches!(chunk.compression(), UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_)) {
                let what = "Parquet with a compression other than Snappy, gzip or Zstandard";
                return Err(Fault::Unsupported(what).into());
            }
            let mut pages = group.get_column_page_reader(column).map_err(unreadable)?;
            open += measure(&mut *pages, &mut total, limit)?;
            limits::check("bytes in the pages of one row", open, OPEN_BYTES)?;
        }
    }
    Ok(())
}

/// Adds a column's pages to the `total`, and gives the memory that it takes to read them.
fn measure(pages: &mut dyn PageReader, total: &mut u64, limit: u64) -> Result<u64> {
    let mut dictionary = 0;
    let mut largest = 0;
    while let Some(page) = pages.get_next_page().map_err(unreadable)? {
        let bytes = page.buffer().len() as u64;
        let values = u64::from(page.num_values());
        match page {
            Page::DictionaryPage { .. } => dictionary += bytes + values * ENTRY_BYTES,
            _ => largest = bytes.max(largest),
        }
        *total += bytes.max(values);
        limits::check("bytes of content", *total, limit)?;
    }
    Ok(dictionary + largest)
}
