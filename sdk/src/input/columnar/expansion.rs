//! Measures what a Parquet file expands to, by inflating its pages one at a time. The sizes in its
//! footer need not be true.

use std::{io::Read, sync::Arc};

use bytes::Bytes;
use parquet::{
    basic::{
        Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD},
        Type::{BYTE_ARRAY, FIXED_LEN_BYTE_ARRAY},
    },
    column::page::{Page, PageReader},
    errors::ParquetError,
    file::{
        metadata::ParquetMetaData,
        reader::{ChunkReader, Length},
        serialized_reader::SerializedPageReader,
    },
};

use super::{BATCH_ROWS, unreadable};
use crate::input::{
    error::{Fault, Result},
    limits,
};

/// The memory for the pages that are needed at once: a dictionary and a page of each column.
const OPEN_BYTES: u64 = 4 << 30;
/// How much of that a file may ask for, however small it is.
const FREE_BYTES: u64 = 256 << 20;
/// Each byte of the file allows this many more. A page of sparse numbers expands about 100 times,
/// and one of a single repeated letter 30,000 times.
const RATIO: u64 = 256;
/// The memory for an entry of a dictionary, beside its text.
const ENTRY_BYTES: u64 = 32;

const OPEN_PAGES: &str = "bytes in the pages of one row";

pub fn check(
    file: impl ChunkReader + 'static,
    metadata: &ParquetMetaData,
    limit: u64,
) -> Result<()> {
    let allowed = FREE_BYTES.saturating_add(file.len().saturating_mul(RATIO)).min(OPEN_BYTES);
    let file = Arc::new(Wary { file, allowed });
    let mut total = 0;
    for group in metadata.row_groups() {
        let rows = usize::try_from(group.num_rows()).unwrap_or(0);
        let mut open = 0;
        // Nested columns are never read.
        for chunk in group.columns().iter().filter(|chunk| chunk.column_path().parts().len() == 1) {
            if !matches!(chunk.compression(), UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_)) {
                let what = "Parquet with a compression other than Snappy, gzip or Zstandard";
                return Err(Fault::Unsupported(what).into());
            }
            let pages = SerializedPageReader::new(file.clone(), chunk, rows, None);
            let is_text = matches!(chunk.column_type(), BYTE_ARRAY | FIXED_LEN_BYTE_ARRAY);
            let mut column = Column { is_text, ..Column::default() };
            let mut pages = pages.map_err(unreadable)?;
            while let Some(page) = pages.get_next_page().map_err(unreadable)? {
                column.add(&page);
                total += (page.buffer().len() as u64).max(page.num_values().into());
                limits::check("bytes of content", total, limit)?;
                limits::check(OPEN_PAGES, open + column.open_bytes(), allowed)?;
            }
            open += column.open_bytes();
        }
    }
    Ok(())
}

/// The pages of one column in one group of rows.
#[derive(Default)]
struct Column {
    is_text: bool,
    dictionary: u64,
    all_data: u64,
    /// The most data that one batch of values could keep in memory.
    batch: u64,
}

impl Column {
    fn add(&mut self, page: &Page) {
        let bytes = page.buffer().len() as u64;
        let values = u64::from(page.num_values());
        if page.is_dictionary_page() {
            self.dictionary += bytes + values * ENTRY_BYTES;
            return;
        }
        // A text keeps its whole page in memory, so a batch can hold several pages of few values.
        let pages = if self.is_text { (BATCH_ROWS as u64).div_ceil(values.max(1)) } else { 1 };
        self.all_data += bytes;
        self.batch = self.batch.max(bytes * pages);
    }

    fn open_bytes(&self) -> u64 {
        self.dictionary + self.batch.min(self.all_data)
    }
}

/// A file that refuses a page by the size in its header, before the library sets that much aside.
struct Wary<R> {
    file: R,
    allowed: u64,
}

impl<R: ChunkReader> Length for Wary<R> {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl<R: ChunkReader> ChunkReader for Wary<R> {
    type T = R::T;

    /// A reader of pages calls this at the start of each page's header.
    fn get_read(&self, start: u64) -> parquet::errors::Result<R::T> {
        let mut head = Vec::new();
        self.file.get_read(start)?.take(8).read_to_end(&mut head)?;
        limits::check(OPEN_PAGES, declared_bytes(&head), self.allowed)
            .map_err(|fault| ParquetError::External(fault.into()))?;
        self.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        self.file.get_bytes(start, length)
    }
}

/// The size of a page once it is inflated. Its header opens with two integers in Thrift's compact
/// form: the page's type, and then this size, doubled, in groups of seven bits from the lowest.
fn declared_bytes(header: &[u8]) -> u64 {
    const NEXT_INTEGER: u8 = 0x15;
    let [NEXT_INTEGER, _, NEXT_INTEGER, groups @ ..] = header else { return 0 };
    let mut doubled = 0;
    for (place, &group) in groups.iter().enumerate() {
        doubled |= u64::from(group & 0x7f) << (7 * place);
        if group < 0x80 {
            break;
        }
    }
    doubled / 2
}
