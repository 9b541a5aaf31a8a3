//! Each list must give exactly the version that its records give when they are added by hand.

mod json;
mod nested;
mod properties;
mod syntaxes;
mod text;

use super::*;
use crate::{
    records::{self, Builder},
    table::tests::{
        columnar::{
            self,
            Cells::{Bytes, Numbers},
        },
        containers::{parquet, zipped},
        formats::{cells, gzip, workbook},
        xls::harvest,
    },
};

/// Options with the key and the columns of the value.
fn picking(key: &str, values: &[&str]) -> Options {
    let values = (!values.is_empty()).then(|| values.iter().map(|&name| name.into()).collect());
    Options { key: Some(key.into()), values, ..Options::default() }
}

fn auto() -> Options {
    Options::default()
}

fn parted_by(separator: char) -> Options {
    Options { separator: Some(separator), ..auto() }
}

/// Expects records with these `columns`, and these `rows` of a key and its cells. It gives the notes.
#[track_caller]
fn gives<S: AsRef<str>>(
    list: impl AsRef<[u8]>,
    options: &Options,
    columns: &[&str],
    rows: &[impl AsRef<[S]>],
) -> String {
    let layout = records::Options::default();
    let mut expected = match columns {
        [] => Builder::list(&layout).unwrap(),
        _ => Builder::with_columns(columns.iter().copied(), &layout).unwrap(),
    };
    for row in rows {
        let (key, cells) = row.as_ref().split_first().unwrap();
        expected.add(key.as_ref(), cells).unwrap();
    }
    let shown = String::from_utf8_lossy(list.as_ref());
    let (records, summary) = match read_list_from(list.as_ref(), options) {
        Ok(outcome) => outcome,
        Err(error) => panic!("{shown:.300}\nis refused: {error}"),
    };
    let notes = summary.notes.join("\n");
    let is_right = records.version() == expected.finish().unwrap().version();
    assert!(is_right, "{shown:.300}\nis read as {summary}\n{notes}");
    notes
}

#[track_caller]
fn gives_keys(list: impl AsRef<[u8]>, options: &Options, keys: &[&str]) -> String {
    gives(list, options, &[], &Vec::from_iter(keys.iter().map(|&key| [key])))
}

#[track_caller]
fn gives_pairs(list: impl AsRef<[u8]>, options: &Options, pairs: &[[&str; 2]]) -> String {
    gives(list, options, &["value"], pairs)
}

#[track_caller]
fn refuses(list: impl Read, options: &Options, reason: &str) {
    let error = read_list_from(list, options).map(|(_, summary)| summary).unwrap_err().to_string();
    assert!(error.contains(reason), "{error}");
}

#[test]
fn an_endless_line_or_value_is_refused() {
    let endless = |start: &'static [u8]| start.chain(std::io::repeat(b'x'));
    refuses(endless(b""), &auto(), "line 1: the file has more than 67108864 bytes in a line");
    refuses(endless(b"[\n\""), &auto(), "line 2: the file has more than 67108864 bytes in a value");
    refuses(format!("a\n{}", "k".repeat(4097)).as_bytes(), &auto(), "line 2: the key");
}

#[test]
fn keys_to_look_up_are_whole_lines() {
    let keys = read_keys(&b"\xef\xbb\xbf a \r\n\r\n# b\rcaf\xe9\n\"c\",d"[..]).unwrap();
    assert_eq!(keys, [" a ", "# b", "café", "\"c\",d"]);
    assert_eq!(read_keys(&b"\xff\xfea\0\n\0\xe9\0"[..]).unwrap(), ["a", "é"]);
    let error = read_keys(&b"PK\x03\x04"[..]).unwrap_err();
    assert!(error.to_string().ends_with("with a key on each line"), "{error}");
}

#[test]
fn a_workbook_keeps_its_text() {
    let staff = cells("A1=Staff A3=id B3=name A4=0x1F B4=Al A5=1201 B5=Bo B6=Cy");
    let book = workbook(&[("Staff", &staff), ("Other", &cells("A1=x"))]);
    let notes = gives(&book, &picking("id", &[]), &["name"], &[["0x1F", "Al"], ["1201", "Bo"]]);
    assert!(notes.contains("1 row above the header: line 1\nskipped 1 row with no key"), "{notes}");
    gives_keys(&book, &Options { sheet: Some("other".into()), ..auto() }, &["x"]);
}

#[test]
fn archives_old_workbooks_and_parquet_are_lists_too() {
    gives_pairs(zipped(&[("list.csv", b"a,1\nb,2\n")]), &auto(), &[["a", "1"], ["b", "2"]]);
    let rows = [["2024-01-02", "1.234"], ["2024-01-03", "-2"]];
    gives(harvest(), &picking("date", &["rye"]), &["rye"], &rows);
    let file = parquet(::parquet::basic::Compression::SNAPPY);
    gives(file, &picking("4", &["1"]), &["at"], &[["Al", "2024-01-02"], ["Bo", "2024-01-03"]]);
}

#[test]
fn an_index_that_counts_is_a_column_only_if_it_is_named() {
    let columns = [("binary name (STRING)", Bytes(&[b"Al", b"Bo"])), ("int64 n", Numbers(&[5, 6]))];
    let file = columnar::file(&columns, columnar::range(Some("id"), 7, 9, 1));
    gives(&file, &picking("id", &["name"]), &["name"], &[["7", "Al"], ["8", "Bo"]]);
    let notes = gives(&file, &auto(), &["n"], &[["Al", "5"], ["Bo", "6"]]);
    assert!(notes.contains("left out the index \"id\""), "{notes}");
}

#[test]
fn a_stream_may_be_padded_or_in_zstandard() {
    gives_keys([gzip(b"a\nb\n"), vec![0; 512]].concat(), &auto(), &["a", "b"]);
    gives_keys(zstd::encode_all(&b"a\nb\n"[..], 1).unwrap(), &auto(), &["a", "b"]);
}

#[test]
fn the_page_of_a_failed_download_is_no_list() {
    let lines = Options { lines: true, ..auto() };
    let skipping = |skip_rows| Options { skip_rows, ..auto() };
    let page = "\n<!DOCTYPE html>\n<html>\n<p>Try later.</p>\n</html>\n";
    for options in [auto(), lines.clone(), skipping(2), picking("id", &[])] {
        refuses(page.as_bytes(), &options, "this is a web page");
    }
    refuses(&b"<h1>Forbidden</h1>"[..], &auto(), "this is a web page");
    refuses(&b"<?xml version=\"1.0\"?>\n<Error/>"[..], &auto(), "this is an XML document");

    gives_keys("<script>\n<p>", &lines, &["<script>", "<p>"]);
    gives_keys("<pad>\n<s>", &auto(), &["<pad>", "<s>"]);
    gives_keys("<html><pre>\na\nb", &skipping(1), &["a", "b"]);
}
