//! Parquet's own types, what pandas adds to them, and pages that would expand beyond reason.

use std::sync::Arc;

use parquet::{
    basic::Compression,
    column::writer::ColumnWriter,
    file::{metadata::KeyValue, properties::WriterProperties, writer::SerializedFileWriter},
    schema::parser::parse_message_type,
};
use serde_json::{Value, json};

use super::reading::*;
use crate::table::import::Label;
use crate::{
    input::{Parquet, Source},
    table::import::Options,
};

pub enum Cells<'a> {
    Numbers(&'a [i64]),
    Bytes(&'a [&'a [u8]]),
}
use Cells::{Bytes, Numbers};

/// A file with these columns, each under a schema such as `int64 n`, and a page for each value.
pub fn file(columns: &[(&str, Cells)], pandas: Value) -> Vec<u8> {
    let fields: String = columns.iter().map(|(field, _)| format!("required {field};")).collect();
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(Default::default()))
        .set_dictionary_enabled(false)
        .set_statistics_enabled(parquet::file::properties::EnabledStatistics::None)
        .set_write_batch_size(1)
        .set_data_page_row_count_limit(1)
        .set_key_value_metadata(Some(vec![KeyValue::new("pandas".into(), pandas.to_string())]));
    let mut file = Vec::new();
    let mut writer =
        SerializedFileWriter::new(&mut file, schema, properties.build().into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for (_, cells) in columns {
        let mut column = group.next_column().unwrap().unwrap();
        match (column.untyped(), cells) {
            (ColumnWriter::Int64ColumnWriter(column), Numbers(numbers)) => {
                column.write_batch(numbers, None, None).unwrap();
            }
            (ColumnWriter::ByteArrayColumnWriter(column), Bytes(all)) => {
                for bytes in *all {
                    column.write_batch(&[bytes.to_vec().into()], None, None).unwrap();
                }
            }
            (ColumnWriter::FixedLenByteArrayColumnWriter(column), Bytes(all)) => {
                for bytes in *all {
                    column.write_batch(&[bytes.to_vec().into()], None, None).unwrap();
                }
            }
            _ => panic!("the cells do not suit the column"),
        }
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
    file
}

/// What pandas records of an index that counts.
pub fn range(name: Option<&str>, start: i64, stop: i64, step: i64) -> Value {
    let index = json!({"kind": "range", "name": name, "start": start, "stop": stop, "step": step});
    json!({"index_columns": [index]})
}

#[test]
fn a_named_range_gives_the_labels() {
    let table = |pandas| {
        read(file(&[("int64 a", Numbers(&[1, 2])), ("int64 b", Numbers(&[3, 4]))], pandas))
    };
    assert_eq!(table(range(Some("year"), 2020, 2022, 1)), "2020 2021 | a: 1 2 | b: 3 4");
    assert_eq!(table(range(Some("depth"), 10, 1, -5)), "10 5 | a: 1 2 | b: 3 4");
    // These number the rows, describe other rows, or are a column as well.
    for (name, stop, step) in
        [(None, 2, 1), (Some("n"), 9, 1), (Some("n"), 2, 0), (Some("a"), 2, 1)]
    {
        assert_eq!(table(range(name, 0, stop, step)), "1 2 | b: 3 4");
    }
}

#[test]
fn a_range_takes_no_other_labels_place_and_becomes_no_series() {
    let beside = |first| file(&[first, ("int64 a", Numbers(&[3, 4]))], range(Some("n"), 0, 2, 1));
    let cities = || beside(("binary city (UTF8)", Bytes(&[b"Kiel", b"Oslo"])));
    assert_eq!(read(cities()), "Kiel Oslo | a: 3 4");
    assert_eq!(read(beside(("int64 year", Numbers(&[2020, 2021])))), "2020 2021 | a: 3 4");
    let by = |name: &str| options(|o| o.label = Label::Column(name.into()));
    assert_eq!(read_with(cities(), &by("1")).0, "Kiel Oslo | a: 3 4");
    assert_eq!(read_with(cities(), &by("n")).0, "0 1 | a: 3 4");
}

#[test]
fn periods_are_labelled_as_pandas_prints_them() {
    for (frequency, number, label) in [
        ("Y-DEC", 54, "2024"),
        ("Q-MAR", -1, "1969Q4"),
        ("M", 648, "2024-01"),
        ("W-SUN", 1, "1969-12-29/1970-01-04"),
        ("W-FRI", 2818, "2023-12-30/2024-01-05"),
        ("B", 2, "1970-01-05"),
        ("D", 19_724, "2024-01-02"),
        ("h", 25, "1970-01-02 01:00"),
        ("5min", 65, "1970-01-01 01:05"),
        ("ms", 61_007, "1970-01-01 00:01:01.007"),
        ("W-SUN", i64::MAX, "period 9223372036854775807"),
    ] {
        let column = json!({"field_name": "p", "numpy_type": format!("period[{frequency}]")});
        let pandas = json!({"index_columns": ["p"], "columns": [column]});
        let file = file(&[("int64 a", Numbers(&[7])), ("int64 p", Numbers(&[number]))], pandas);
        assert_eq!(read(file), format!("{label} | a: 7"));
    }
}

#[test]
fn a_uuid_has_its_hyphens_and_an_interval_is_left_out() {
    let columns = [
        ("fixed_len_byte_array(16) id (UUID)", Bytes(&[b"0123456789abcdef", &[0xfe; 16]])),
        ("fixed_len_byte_array(12) wait (INTERVAL)", Bytes(&[&[1; 12], &[2; 12]])),
        ("int64 a", Numbers(&[1, 2])),
    ];
    let (table, notes) = read_with(file(&columns, Value::Null), &Options::default());
    let labels = "30313233-3435-3637-3839-616263646566 fefefefe-fefe-fefe-fefe-fefefefefefe";
    assert_eq!(table, format!("{labels} | a: 1 2"));
    assert!(notes.contains("intervals, lists or groups: \"wait\""), "{notes}");
}

#[track_caller]
fn is_refused_unread(file: &[u8]) {
    let error = Parquet::new(&Source::Bytes(file), u64::MAX).err().unwrap();
    assert!(error.fault.to_string().contains("bytes in the pages of one row"), "{error:?}");
}

#[test]
fn a_small_file_cannot_ask_for_vast_pages() {
    let cell = vec![b'x'; 30 << 20];
    let cells = [cell.as_slice(); 9];
    is_refused_unread(&file(&[("binary t", Bytes(&cells))], Value::Null));
    let fields: Vec<_> = (0..9).map(|column| format!("binary t{column}")).collect();
    let columns: Vec<_> = fields.iter().map(|field| (field.as_str(), Bytes(&cells[..1]))).collect();
    is_refused_unread(&file(&columns, Value::Null));

    // The first page's header now says 1 GiB, which must not be set aside to find out.
    let mut lying = file(&[("binary t", Bytes(&[b"x"]))], Value::Null);
    lying[7..12].copy_from_slice(&[0x80, 0x80, 0x80, 0x80, 0x08]);
    is_refused_unread(&lying);
}
