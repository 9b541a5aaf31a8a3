//! Compressed files, and those that would expand beyond reason.

use std::io::{Cursor, Write};

use zip::{ZipWriter, write::SimpleFileOptions};

use super::{
    containers::{ods, zipped},
    formats::gzip,
    reading::*,
};
use crate::table::import::Options;

const TOP: &[u8] = b"day,a\nmon,1\n";
const BOTTOM: &[u8] = b"tue,2\n";

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

#[test]
fn every_member_and_frame_is_read_and_padding_is_not() {
    let zeros = vec![0; 20_000];
    let frame_to_skip = b"P*M\x18\x01\0\0\0x".to_vec();
    for parts in [
        [gzip(TOP), gzip(BOTTOM), zeros.clone()],
        [gzip(TOP), zeros.clone(), gzip(BOTTOM)],
        [zstd(TOP), zstd(BOTTOM), Vec::new()],
        [frame_to_skip, zstd(TOP), zstd(BOTTOM)],
    ] {
        assert_eq!(read(parts.concat()), "mon tue | a: 1 2");
    }
    let plain = Options::default();
    refuses([gzip(TOP), zeros, BOTTOM.repeat(9)].concat(), &plain, &["cannot read"]);
    let long = zstd(&[TOP, &BOTTOM.repeat(5000)].concat());
    refuses(&long[..long.len() - 1], &plain, &["cannot read", "complete"]);
    refuses(&long, &options(|o| o.limits.bytes = 10_000), &["more than 10000 bytes"]);
}

#[test]
fn an_archive_may_use_deflate64() {
    // Without long repeats, the two methods differ only in their number in the two headers.
    let mut file = zipped(&[("t.csv", TOP)]);
    let directory = memchr::memmem::find(&file, b"PK\x01\x02").unwrap();
    for method in [8, directory + 10] {
        assert_eq!(std::mem::replace(&mut file[method], 9), 8);
    }
    assert_eq!(read(file), "mon | a: 1");
}

/// A workbook whose strings are a number of MiB, each of which starts with `start`.
fn xlsx_of(mebibytes: usize, start: &[u8]) -> Vec<u8> {
    let mut mebibyte = vec![b'x'; 1 << 20];
    mebibyte[..start.len()].copy_from_slice(start);
    let mut one = ZipWriter::new(Cursor::new(Vec::new()));
    one.start_file("[Content_Types].xml", SimpleFileOptions::default()).unwrap();
    one.start_file("xl/sharedStrings.xml", SimpleFileOptions::default()).unwrap();
    for _ in 0..mebibytes {
        one.write_all(&mebibyte).unwrap();
    }
    one.finish().unwrap().into_inner()
}

#[test]
fn a_vast_string_in_a_workbook_is_refused_before_it_is_held() {
    let plain = Options::default();
    refuses(xlsx_of(65, b""), &plain, &["bytes in a row"]);
    refuses(xlsx_of(145, b"<r>"), &plain, &["bytes of content"]);
    let spaces = r#"<table:table-cell office:value-type="string"><text:p><text:s text:c="99000000"/></text:p></table:table-cell>"#;
    let file = ods("", spaces);
    let opened = crate::input::Source::Bytes(&file);
    let sheet = crate::input::Sheet::new(&opened, plain.input(), |_| true);
    assert!(sheet.is_err_and(|error| error.fault.to_string().contains("bytes in a row")));
}
