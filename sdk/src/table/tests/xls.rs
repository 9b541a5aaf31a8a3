//! Workbooks in the old binary format, written record by record as [MS-XLS] lays them out.

use std::io::{Cursor, Write};

use super::reading::*;
use crate::table::import::Options;

/// The most data in one record.
const RECORD_BYTES: usize = 8224;

#[derive(Clone, Copy)]
enum Cell {
    Empty,
    /// The shared string with this index.
    Text(u32),
    Number(f64),
    Date(f64),
    /// The formula `=7`, with its saved result if it has one.
    Formula(Option<f64>),
}

use Cell::*;

fn record(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    let data = parts.concat();
    [&kind.to_le_bytes()[..], &(data.len() as u16).to_le_bytes(), &data].concat()
}

/// The table of shared ASCII strings, in which a long one runs on into further records.
fn shared(strings: &[&str]) -> Vec<u8> {
    let mut records = Vec::new();
    let mut kind = 0x00fc;
    let mut data = vec![0; 8];
    for string in strings {
        data.extend((string.len() as u16).to_le_bytes());
        data.push(0);
        for byte in string.bytes() {
            if data.len() >= RECORD_BYTES {
                records.extend(record(kind, &[&data]));
                kind = 0x003c;
                data = vec![0];
            }
            data.push(byte);
        }
    }
    [records, record(kind, &[&data])].concat()
}

fn cell(row: u16, column: u16, cell: Cell) -> Vec<u8> {
    let style = u16::from(matches!(cell, Date(_)));
    let head = [row, column, style].map(u16::to_le_bytes).concat();
    match cell {
        Empty => Vec::new(),
        Text(index) => record(0x00fd, &[&head, &index.to_le_bytes()]),
        Number(number) | Date(number) => record(0x0203, &[&head, &number.to_le_bytes()]),
        Formula(result) => {
            let result = result.map_or([3, 0, 0, 0, 0, 0, 0xff, 0xff], f64::to_le_bytes);
            record(0x0006, &[&head, &result, &[0; 6], &[3, 0, 0x1e, 7, 0]])
        }
    }
}

/// A workbook of one sheet, whose rows start at B2.
fn workbook(strings: &[&str], rows: &[[Cell; 3]]) -> Vec<u8> {
    let start = |part| record(0x0809, &[&[0, 6, part, 0], &[0; 12]]);
    let end = record(0x000a, &[]);
    let styles = [0, 14].map(|format| record(0x00e0, &[&[0, 0, format, 0], &[0; 16]])).concat();
    let globals = |offset: u32| {
        let sheet = record(0x0085, &[&offset.to_le_bytes(), &[0, 0, 1, 0], b"S"]);
        [start(5), styles.clone(), sheet, shared(strings), end.clone()].concat()
    };
    let mut stream = globals(globals(0).len() as u32);
    stream.extend(start(16));
    for (cells, row) in rows.iter().zip(1..) {
        stream.extend(cells.iter().zip(1..).flat_map(|(&value, column)| cell(row, column, value)));
    }
    stream.extend(&end);

    let empty = Cursor::new(Vec::new());
    let mut file = cfb::CompoundFile::create_with_version(cfb::Version::V3, empty).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
    file.into_inner().into_inner()
}

const HEADER: [Cell; 3] = [Text(0), Text(1), Text(2)];

/// Two days of rye and oats.
pub fn harvest() -> Vec<u8> {
    let first = [Date(45_293.0), Number(1.234), Empty];
    let second = [Date(45_294.0), Number(-2.0), Number(0.1)];
    workbook(&["date", "rye", "oats"], &[HEADER, first, second])
}

#[test]
fn each_use_of_a_shared_string_counts_towards_the_limit() {
    let essay = "e".repeat(20_000);
    let file = |uses| {
        let mut rows = vec![[Text(5), Number(1.0), Text(5)]; 40];
        rows[0] = HEADER;
        rows[1..=uses].fill([Text(5), Number(1.0), Text(4)]);
        workbook(&["id", "a", "remark", &essay, &essay, "x"], &rows)
    };
    // Rows that are skipped are never counted as text, but the library holds them all the same.
    let small = options(|o| {
        o.limits.bytes = 16 * 100_000;
        o.skip_rows = Some(40);
    });
    assert_eq!(read_with(file(4), &small).0, "x | 3: 1");
    refuses(file(5), &small, &["more than 100000 bytes of content"]);
}

#[test]
fn formulas_need_a_saved_result() {
    let file = |result| {
        workbook(&["id", "a", "b", "x"], &[HEADER, [Text(3), Number(1.0), Formula(result)]])
    };
    assert_eq!(read(file(Some(7.0))), "x | a: 1 | b: 7");
    refuses(file(None), &Options::default(), &["line 3", "formula"]);
}
