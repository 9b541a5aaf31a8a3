//! Zip archives, ods, xls and Parquet, and the formats that are refused by name.

use std::{
    io::{Cursor, Write},
    ops::ControlFlow,
    sync::Arc,
};

use parquet::{
    basic::Compression,
    data_type::{ByteArrayType, DataType, FloatType, Int32Type, Int64Type},
    file::{
        metadata::KeyValue,
        properties::WriterProperties,
        writer::{SerializedFileWriter, SerializedRowGroupWriter},
    },
    schema::parser::parse_message_type,
};
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{reading::*, xls::harvest};
use crate::{
    input::{Grid, Parquet, Source},
    table::import::{Options, parse_table, parse_weights, read_table},
};

const HARVEST: &str = "2024-01-02 2024-01-03 | rye: 1.234 -2 | oats: _ 0.1";
const CSV: &[u8] = b"date,rye,oats\n2024-01-02,1.234,\n2024-01-03,-2,0.1\n";

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A spreadsheet with a header, and then one row that has these attributes and cells.
pub fn ods(attributes: &str, cells: &str) -> Vec<u8> {
    let text = |text| {
        format!(
            r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let header = ["date", "rye", "oats"].map(text).concat();
    let content = format!(
        r#"<office:document-content><table:table table:name="S"><table:table-row>{header}</table:table-row><table:table-row {attributes}>{cells}</table:table-row><table:table-row table:number-rows-repeated="1000000"><table:table-cell table:number-columns-repeated="16000"/></table:table-row></table:table></office:document-content>"#
    );
    zipped(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", content.as_bytes()),
    ])
}

/// `HARVEST` as pandas would save it, with its index last, and with a column of lists.
pub fn parquet(compression: Compression) -> Vec<u8> {
    type Group<'a, 'b> = SerializedRowGroupWriter<'a, &'b mut Vec<u8>>;
    fn column<T: DataType>(
        group: &mut Group,
        values: &[T::T],
        present: Option<&[i16]>,
        list: Option<&[i16]>,
    ) {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<T>().write_batch(values, present, list).unwrap();
        column.close().unwrap();
    }
    let schema = "message frame { required int32 rye (DECIMAL(9, 3)); optional float oats; \
        repeated int32 plots; required binary by (STRING); required int64 at (TIMESTAMP(NANOS, false)); }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let index = KeyValue::new("pandas".into(), r#"{"index_columns": ["at"]}"#.to_owned());
    let properties = WriterProperties::builder().set_compression(compression);
    let properties = Arc::new(properties.set_key_value_metadata(Some(vec![index])).build());

    let mut file = Vec::new();
    let mut writer = SerializedFileWriter::new(&mut file, schema, properties).unwrap();
    let mut group = writer.next_row_group().unwrap();
    column::<Int32Type>(&mut group, &[1234, -2000], None, None);
    column::<FloatType>(&mut group, &[0.1], Some(&[0, 1]), None);
    column::<Int32Type>(&mut group, &[7, 8], Some(&[1, 1]), Some(&[0, 0]));
    column::<ByteArrayType>(&mut group, &["Al".into(), "Bo".into()], None, None);
    let days = [19_724, 19_725].map(|day| day * 86_400_000_000_000);
    column::<Int64Type>(&mut group, &days, None, None);
    group.close().unwrap();
    writer.close().unwrap();
    file
}

#[test]
fn every_container_gives_the_same_table() {
    let files = [
        harvest(),
        parquet(Compression::SNAPPY),
        parquet(Compression::ZSTD(Default::default())),
        parquet(Compression::GZIP(Default::default())),
        zipped(&[("data/", b""), ("data/t.csv", CSV), ("__MACOSX/._t.csv", b"x")]),
        zipped(&[("t.xls", &harvest())]),
    ];
    for file in files {
        assert_eq!(read(&file), HARVEST);
        let mut stored = tempfile::NamedTempFile::new().unwrap();
        stored.write_all(&file).unwrap();
        assert_eq!(show(&read_table(stored.path(), &Options::default()).unwrap().0), HARVEST);
    }
    let notes = read_with(parquet(Compression::SNAPPY), &Options::default()).1;
    assert!(notes.contains("lists or groups: \"plots\""), "{notes}");
    let lists = lone_column::<Int32Type>("repeated int32 plots", &[]);
    refuses(lists, &Options::default(), &["lists or groups such as \"plots\""]);
}

#[test]
fn an_archive_must_hold_one_table() {
    let plain = Options::default();
    let (table, notes) = read_with(zipped(&[("README.txt", b"Hello"), ("t.csv", CSV)]), &plain);
    assert_eq!(table, HARVEST);
    assert!(notes.contains("left out \"README.txt\""), "{notes}");
    assert_eq!(read(zipped(&[("t_MetaData.csv", CSV), ("t.csv", CSV)])), HARVEST);
    refuses(zipped(&[("a.csv", CSV), ("b.csv", CSV)]), &plain, &["\"a.csv\", \"b.csv\""]);
    refuses(zipped(&[("a.zip", &zipped(&[("t.csv", CSV)]))]), &plain, &["inside another"]);
    let (functions, _) = parse_weights(&zipped(&[("w.csv", b"A,2\n")]), &plain).unwrap();
    assert!(functions[0].terms().eq([("A", 2.into())]));
}

#[test]
fn nothing_expands_past_the_limit() {
    let cells = r#"<table:table-cell office:date-value="2024-01-02"/><table:table-cell office:value="1.234" table:number-columns-repeated="2"/>"#;
    let small = options(|o| o.limits.bytes = 160_000);
    assert_eq!(read_with(ods("", cells), &small).0, "2024-01-02 | rye: 1.234 | oats: 1.234");
    let repeated = ods(r#"table:number-rows-repeated="500""#, cells);
    refuses(repeated, &small, &["more than 10000 bytes of content"]);
    refuses(zipped(&[("t.csv", &CSV.repeat(1000))]), &small, &["more than 10000 bytes"]);
    let tiny = options(|o| o.limits.bytes = 32);
    refuses(parquet(Compression::SNAPPY), &tiny, &["more than 32 bytes"]);
    refuses(harvest(), &tiny, &["more than 2 bytes"]);
}

/// One column of `values`, under a schema such as `required int64 n`.
fn lone_column<T: DataType>(field: &str, values: &[T::T]) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {field}; }}")).unwrap());
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file = Vec::new();
    let mut writer = SerializedFileWriter::new(&mut file, schema, properties.into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let levels = values.is_empty().then_some([].as_slice());
    column.typed::<T>().write_batch(values, levels, levels).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.close().unwrap();
    file
}

#[test]
fn parquet_is_measured_before_it_is_read_and_as_it_is_read() {
    let limit = 10_000;
    let open = |file: &[u8]| Parquet::new(&Source::Bytes(file), limit);
    let long = lone_column::<ByteArrayType>("required binary t", &[vec![b'x'; 20_000].into()]);
    assert!(long.len() < limit as usize && open(&long).is_err());

    let repeated = vec![vec![b'x'; 200].into(); 100];
    let repeated = lone_column::<ByteArrayType>("required binary t", &repeated);
    assert!(open(&repeated).is_ok());
    refuses(repeated, &options(|o| o.limits.bytes = limit), &["more than 10000 bytes"]);
}

#[test]
fn a_time_in_parquet_says_when_it_is_in_utc() {
    for (is_utc, time) in [(true, "1969-12-31T23:00:00Z"), (false, "1969-12-31T23:00:00")] {
        let field = format!("required int64 at (TIMESTAMP(MILLIS, {is_utc}))");
        let file = lone_column::<Int64Type>(&field, &[-3_600_000]);
        let grid: &mut dyn Grid = &mut Parquet::new(&Source::Bytes(&file), 1000).unwrap();
        let mut cells = Vec::new();
        let walked = grid.walk(&mut |row| {
            cells.push(row.get(0).to_owned());
            ControlFlow::Continue(())
        });
        walked.unwrap();
        assert_eq!(cells, ["at", time]);
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for file in [harvest(), parquet(Compression::SNAPPY), zipped(&[("t.csv", CSV)])] {
        let error = parse_table(&file[..file.len() / 4], &Options::default()).unwrap_err();
        assert!(error.to_string().contains("damaged"), "{error}");
    }
}

#[test]
fn other_formats_are_refused_by_their_name() {
    let word = zipped(&[("[Content_Types].xml", b""), ("word/document.xml", b"")]);
    for (file, name) in [
        (word.as_slice(), "a Word document"),
        (b"BZh91AY&SY1,2", "bzip2"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"SQLite format 3\0", "SQLite"),
        (b"<!DOCTYPE html>\n<p>Not found</p>\n", "a web page"),
        (b"[{\"id\": \"x\"}]", "JSON"),
    ] {
        refuses(file, &Options::default(), &["this is", name]);
    }
}
