//! Encodings, gzip, workbooks and arrays, and the limits on what they can claim.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use zip::{ZipWriter, write::SimpleFileOptions};

use super::reading::*;
use crate::table::import::{Options, Orientation, read_table};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A workbook of named sheets, each given as its cells. Style 1 is a date, and 2 a duration.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    workbook_with("", sheets)
}

/// A workbook of named sheets, with `settings` in its own part.
pub fn workbook_with(settings: &str, sheets: &[(&str, &str)]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{KINDS}/{kind}" Target="{target}"/>"#)
    };
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, root: &str, xml: &str| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        write!(zip, r#"<{root} xmlns:r="{KINDS}">{xml}</{root}>"#).unwrap();
    };
    let mut list = String::new();
    let mut links = String::new();
    for (id, (name, cells)) in sheets.iter().enumerate() {
        list += &format!(r#"<sheet name="{name}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &format!("worksheets/{id}.xml"));
        let xml = format!(r#"<dimension ref="A1:XFD1048576"/><sheetData>{cells}</sheetData>"#);
        add(&format!("xl/worksheets/{id}.xml"), "worksheet", &xml);
    }
    add("[Content_Types].xml", "Types", "");
    add("_rels/.rels", "Relationships", &link(0, "officeDocument", "xl/workbook.xml"));
    add("xl/workbook.xml", "workbook", &format!("{settings}<sheets>{list}</sheets>"));
    add("xl/_rels/workbook.xml.rels", "Relationships", &links);
    add(
        "xl/styles.xml",
        "styleSheet",
        r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/></cellXfs>"#,
    );
    zip.finish().unwrap().into_inner()
}

/// Cells from `place=value` words. A value is a number, `@` and a date's serial number, or text.
pub fn cells(words: &str) -> String {
    let cell = |word: &str| match word.split_once('=').unwrap() {
        (at, value) if value.parse::<f64>().is_ok() => format!(r#"<c r="{at}"><v>{value}</v></c>"#),
        (at, value) => match value.strip_prefix('@') {
            Some(serial) => format!(r#"<c r="{at}" s="1"><v>{serial}</v></c>"#),
            None => format!(r#"<c r="{at}" t="inlineStr"><is><t>{value}</t></is></c>"#),
        },
    };
    words.split_whitespace().map(cell).collect()
}

pub fn array(kind: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

#[test]
fn every_usual_encoding_gives_the_same_names() {
    let text = "día,Öl €\nmié,1\n";
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let files: [Vec<u8>; 7] = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        b"d\xeda,\xd6l \x80\nmi\xe9,1\n".to_vec(),
        b"d\xc3\xada,\xd6l \xe2\x82\xac\nmi\xc3\xa9,1\n".to_vec(),
        [gzip(&text.as_bytes()[..2]), gzip(&text.as_bytes()[2..])].concat(),
    ];
    for file in files {
        assert_eq!(read(&file), "mié | Öl €: 1", "{file:?}");
    }
}

#[test]
fn other_code_pages_must_be_named() {
    let file = b"id,\xf6\xe5\xed\xe0\na,1\n";
    refuses(file, &Options::default(), &["line 1", "`Options::encoding`"]);
    assert_eq!(read_with(file, &options(|o| o.encoding = Some("cp1251".into()))).0, "a | цена: 1");
    refuses(file, &options(|o| o.encoding = Some("runes".into())), &["no encoding \"runes\""]);
}

#[test]
fn a_file_on_disk_reads_like_its_bytes() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&gzip(b"day,a\nmon,1\n")).unwrap();
    assert_eq!(show(&read_table(file.path(), &Options::default()).unwrap().0), "mon | a: 1");
}

#[test]
fn gzip_is_neither_cut_short_nor_endless() {
    let file = gzip(format!("id,a\n{}", "x,1\n".repeat(5000)).as_bytes());
    refuses(&file[..file.len() - 4], &Options::default(), &["cannot read", "complete"]);
    refuses(&file, &options(|o| o.limits.bytes = 10_000), &["more than 10000 bytes"]);
    refuses(&file, &options(|o| o.limits.cells = 100), &["more than 100 cells"]);
}

#[test]
fn short_rows_cannot_claim_a_vast_table() {
    let names: String = (0..20_000).map(|column| format!(",s{column}")).collect();
    let file = format!("id{names}\n{}", "x,1\n".repeat(2000));
    refuses(file, &Options::default(), &["absent"]);
}

#[test]
fn a_workbook_gives_iso_dates_and_the_numbers_as_typed() {
    let data = cells(
        "B2=Harvest B4=date C4=rye D4=oats B5=@45292 C5=1.234 D5=0,5 \
         B6=@45292.75 C6=0.10000000000000001 D6=#N/A F6=remark",
    );
    let file = workbook(&[("Cover", &cells("A1=Welcome")), ("Data", &data)]);
    let expected = "2024-01-01 2024-01-01T18:00:00 | rye: 1.234 0.1 | oats: 0.5 _";
    let (table, notes) = read_with(&file, &Options::default());
    assert_eq!(table, expected);
    assert!(notes.contains(r#"read the sheet "Data", and left out "Cover""#), "{notes}");
    let chosen = options(|o| {
        o.sheet = Some("data".into());
        o.skip_rows = Some(3);
    });
    assert_eq!(read_with(&file, &chosen).0, expected);
    refuses(&file, &options(|o| o.sheet = Some("Sheet1".into())), &[r#""Cover", "Data""#]);
}

#[test]
fn a_workbook_that_cannot_be_read_in_full_is_refused() {
    let sheet = |more: &str| workbook(&[("S", &(cells("A1=id B1=a A2=x B2=1") + more))]);
    let plain = Options::default();
    refuses(sheet(r#"<c r="B3"><f>B2*2</f></c>"#), &plain, &["line 3", "no saved result"]);
    refuses(sheet(&cells("B1=2")), &plain, &["damaged", "out of order"]);
    refuses(sheet(&" ".repeat(100_000)), &options(|o| o.limits.bytes = 160_000), &["10000 bytes"]);
    refuses(&sheet("")[..200], &plain, &["damaged"]);
    refuses(b"\xd0\xcf\x11\xe0", &plain, &["xls", "save the table as"]);
    assert_eq!(read(sheet(&cells("XFD1048576=far"))), "x | a: 1");
}

#[test]
fn arrays_are_read_in_every_order_and_type() {
    let table = "0 1 | 0: 1 4 | 1: -2 5 | 2: 3 6";
    let by_row = [1_i8, -2, 3, 4, 5, 6];
    let by_column = [1_i8, 4, -2, 5, 3, 6];
    let doubles = by_row.map(|n| f64::from(n).to_le_bytes()).concat();
    let shorts = by_column.map(|n| i16::from(n).to_be_bytes()).concat();
    assert_eq!(read(array("<f8", "False", "2, 3", &doubles)), table);
    assert_eq!(read(gzip(&array(">i2", "True", "2, 3", &shorts))), table);
    let rows = options(|o| o.series = Orientation::Rows);
    assert_eq!(read_with(array(">i2", "False", "3, 2", &shorts), &rows).0, table);

    let singles = [0.1, f32::NAN].map(f32::to_le_bytes).concat();
    assert_eq!(read(array("<f4", "False", "2, 1", &singles)), "0 1 | 0: 0.1 _");
    assert_eq!(read(array("<f2", "False", "2, 1", &[0, 0xbe, 0, 0x7e])), "0 1 | 0: -1.5 _");
}

#[test]
fn an_array_must_be_what_it_claims() {
    let infinite = f64::INFINITY.to_le_bytes();
    for (kind, shape, words) in [
        ("<f8", "1, 1", "infinite at [0, 0]"),
        ("<f8", "1,", "not two-dimensional"),
        ("<f8", "30000, 30000", "not of the size"),
        ("<f8", "4294967296, 4294967296", "more than"),
        ("<f8", "0, 4294967296", "empty"),
        ("|O", "1, 1", "not of numbers"),
    ] {
        refuses(array(kind, "False", shape, &infinite), &Options::default(), &[words]);
    }
}
