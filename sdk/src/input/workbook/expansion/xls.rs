//! In xls a few bytes give a cell a shared string or formula, and each cell gets its own copy.
//!
//! The workbook is a stream of records, each with a type and a length. Its first part lists the
//! shared strings and where each sheet starts. This notes the length of each string, and then adds
//! up what the cells of every sheet refer to. Whatever is malformed is left for the library to report.

use std::{io::Read, iter};

use cfb::CompoundFile;
use zeroize::Zeroizing;

use super::CELL_BYTES;
use crate::input::{error::Result, limits, source::Source};

// The types of records, by their names in [MS-XLS].
const FORMULA: usize = 0x0006;
const EOF: usize = 0x000a;
const CONTINUE: usize = 0x003c;
const BOUND_SHEET: usize = 0x0085;
const MUL_RK: usize = 0x00bd;
const SST: usize = 0x00fc;
const LABEL_SST: usize = 0x00fd;
const ARRAY: usize = 0x0221;
const SHR_FMLA: usize = 0x04bc;
const BOF: usize = 0x0809;

// The flags of a string.
const WIDE: usize = 1;
const PHONETIC: usize = 4;
const RICH: usize = 8;

pub fn check(source: &Source, limit: u64) -> Result<()> {
    let Some(stream) = workbook_stream(source, limit) else { return Ok(()) };
    limits::check("bytes of content", stream.len() as u64, limit)?;
    let mut sheets = Vec::new();
    let mut strings = Vec::new();
    let mut globals = records(&stream).take_while(|&(kind, _)| kind != EOF).peekable();
    while let Some((kind, data)) = globals.next() {
        if kind == BOUND_SHEET {
            sheets.extend(number(data, 0, 4));
        } else if kind == SST {
            let more = iter::from_fn(|| globals.next_if(|&(kind, _)| kind == CONTINUE));
            let mut table = Strings { data, more: more.map(|(_, data)| data) };
            // It opens with two counts, which need not be true.
            table.skip(8);
            strings = iter::from_fn(|| table.next_size()).collect();
        }
    }
    let mut bytes = 0;
    for start in sheets {
        bytes += sheet_bytes(stream.get(start..).unwrap_or_default(), &strings);
        limits::check("bytes of content", bytes, limit)?;
    }
    Ok(())
}

/// Up to one byte more than the `limit`.
fn workbook_stream(source: &Source, limit: u64) -> Option<Zeroizing<Vec<u8>>> {
    let mut file = CompoundFile::open(source.raw().ok()?).ok()?;
    let stream = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")).ok()?;
    let mut bytes = Zeroizing::new(Vec::new());
    stream.take(limit + 1).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// The type and the data of each record.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    iter::from_fn(move || {
        let kind = number(stream, 0, 2)?;
        let length = number(stream, 2, 2)?;
        let (record, rest) = stream.split_at_checked(4 + length)?;
        stream = rest;
        Some((kind, &record[4..]))
    })
}

fn number(data: &[u8], start: usize, length: usize) -> Option<usize> {
    let bytes = data.get(start..start + length)?;
    Some(bytes.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// The memory for the sheet with which the stream starts, given the size of each shared string.
fn sheet_bytes(stream: &[u8], strings: &[u32]) -> u64 {
    let mut bytes = 0;
    let mut formulas = 0;
    let mut longest_shared_formula = 0;
    // A chart within the sheet has a start and an end of its own.
    let mut depth = 0;
    for (kind, data) in records(stream) {
        bytes += CELL_BYTES.max(data.len() as u64);
        match kind {
            BOF => depth += 1,
            EOF if depth <= 1 => break,
            EOF => depth -= 1,
            LABEL_SST => {
                let size = number(data, 6, 4).and_then(|index| strings.get(index));
                bytes += size.map_or(0, |&size| u64::from(size));
            }
            MUL_RK => bytes += data.len() as u64 / 6 * CELL_BYTES,
            FORMULA => formulas += 1,
            ARRAY | SHR_FMLA => longest_shared_formula = data.len().max(longest_shared_formula),
            _ => {}
        }
    }
    bytes + formulas * longest_shared_formula as u64
}

/// The table of shared strings, which runs on through `more` records.
struct Strings<'a, I> {
    data: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Strings<'a, I> {
    /// Passes over the next string, and gives the bytes that its characters take.
    fn next_size(&mut self) -> Option<u32> {
        if self.data.is_empty() {
            self.data = self.more.next()?;
        }
        if self.data.is_empty() {
            return Some(0);
        }
        let mut characters = self.take(2)?;
        let mut flags = self.take(1)?;
        let runs = if flags & RICH == 0 { 0 } else { self.take(2)? };
        let phonetic_bytes = if flags & PHONETIC == 0 { 0 } else { self.take(4)? };
        let mut size = 0;
        loop {
            let width = if flags & WIDE == 0 { 1 } else { 2 };
            let here = characters.min(self.data.len() / width);
            self.data = &self.data[here * width..];
            size += here * width;
            characters -= here;
            if characters == 0 {
                break;
            }
            // Characters that run on into another record state their width again.
            self.data = self.more.next()?;
            flags = self.take(1)?;
        }
        self.skip(4 * runs);
        self.skip(phonetic_bytes);
        Some(size as u32)
    }

    fn take(&mut self, length: usize) -> Option<usize> {
        let value = number(self.data, 0, length)?;
        self.data = &self.data[length..];
        Some(value)
    }

    fn skip(&mut self, mut length: usize) {
        while length > self.data.len() {
            length -= self.data.len();
            self.data = &[];
            let Some(next) = self.more.next() else { return };
            self.data = next;
        }
        self.data = &self.data[length..];
    }
}
