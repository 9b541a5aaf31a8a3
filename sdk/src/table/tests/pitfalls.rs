//! Files that a careless reader would publish with wrong numbers, and no error.

use super::{
    formats::{array, cells, workbook, workbook_with},
    reading::*,
};
use crate::table::import::{Options, Quote};

/// Asserts the table, and a part of its notes.
#[track_caller]
fn gives(file: impl AsRef<[u8]>, table: &str, note: &str) {
    let (read, notes) = read_with(file, &Options::default());
    assert_eq!(read, table);
    assert!(notes.contains(note), "{notes}");
}

#[test]
fn a_declared_mark_is_a_missing_cell() {
    let rows = "year,a,b\n2023,-99.99,1\n2024,2,-999.0\n";
    let file = format!("Missing data are shown as -99.99 or -999.\n\n{rows}");
    let gaps = "2023 2024 | a: _ 2 | b: 1 _";
    gives(&file, gaps, "read -999 as a missing cell, as line 1 says");
    gives(format!("# made in 1999\n# missing_value=-99.99,-999\n{rows}"), gaps, "line 2");
    gives("Fehlwert: -99,9\nJahr;a\n2023;-99,9\n2024;0,5\n", "2023 2024 | a: _ 0.5", "-99,9");
    assert_eq!(read_with(&file, &options(|o| o.skip_rows = Some(2))).0, gaps);
    let sheet = cells("A1=Missing: B1=-9999 A3=id B3=a C3=b A4=x B4=-9999 C4=1 A5=y B5=2 C5=3");
    assert_eq!(read(workbook(&[("S", &sheet)])), "x y | a: _ 2 | b: 1 3");

    let coded = "id,a\nx,-1\ny,-40\n";
    assert_eq!(read(format!("Gaps are coded as -1.\n{coded}")), "x y | a: _ -40");
    assert_eq!(read(format!("None is missing down to -40\n{coded}")), "x y | a: -1 -40");

    let kept = "2023 2024 | a: -99.99 2 | b: 1 -999";
    assert_eq!(read_with(&file, &options(|o| o.na = strings(&["none"]))).0, kept);
    gives(format!("Balance -99.99\n\n{rows}"), kept, "kept -99.99 as a number in \"a\"");
    assert_eq!(read_with("id,a\nx,-99\ny,-98\n", &Options::default()).1, "");
}

#[test]
fn formulas_that_were_never_calculated_are_not_zeros() {
    const PENDING: &str = r#"<calcPr fullCalcOnLoad="1"/>"#;
    let file = |settings, result| {
        let formula = format!(r#"<c r="C2"><f>B2*2</f><v>{result}</v></c>"#);
        workbook_with(settings, &[("S", &(cells("A1=id B1=a C1=b A2=x B2=1") + &formula))])
    };
    refuses(file(PENDING, 0), &Options::default(), &["line 2", "formula"]);
    assert_eq!(read(file(PENDING, 2)), "x | a: 1 | b: 2");
    assert_eq!(read(file("", 0)), "x | a: 1 | b: 0");
    assert_eq!(read_with(file(PENDING, 0), &options(|o| o.ignore = strings(&["b"]))).0, "x | a: 1");
}

#[test]
fn joined_exports_are_matched_by_name_or_left_out() {
    let first = "year,a,b\n2022,1,2\n";
    let joined = format!("{first}year,b,a\n2023,4,3\nb,year,a\n6,2024,5\nyear,a,b\n2025,7,8\n");
    gives(joined, "2022 2023 2024 2025 | a: 1 3 5 7 | b: 2 4 6 8", "order changes on lines 3, 5");
    for header in ["year,c,d", "year,a,c", "Jahr,c,d", "when,c,d", "year,a"] {
        gives(
            format!("{first}{header}\n2023,3,4\n"),
            "2022 | a: 1 | b: 2",
            "second table from line 3",
        );
    }
    gives(
        "farm,2021,2022\nx,1,2\nfarm,2023,2024\ny,3,4\n",
        "x | 2021: 1 | 2022: 2",
        "second table",
    );
    gives(format!("{first}Strike,shut,shut\n2023,3,4\n"), "2022 2023 | a: 1 3 | b: 2 4", "line 3");
}

#[test]
fn a_header_in_another_spelling_or_a_remark_ends_no_table() {
    let whole = "2022 2023 | a: 1 3 | b: 2 4";
    for header in ["Year,A,B", "year,a,b,", "Jahr,a,b"] {
        gives(format!("year,a,b\n2022,1,2\n{header}\n2023,3,4\n"), whole, "skipped line 3");
    }
    gives(",a,b\n2022,1,2\n,revised,\n2023,3,4\n", whole, "skipped line 3");
    for header in [",c,d", ",c"] {
        gives(
            format!(",a,b\n2022,1,2\n{header}\n2023,3,4\n"),
            "2022 | a: 1 | b: 2",
            "second table",
        );
    }
}

#[test]
fn many_tables_of_one_size_are_counted() {
    let block = "Part\nyear,a\n2023,1\n2024,2\n\n";
    gives(block.repeat(9), "2023 2024 | a: 1 2", "the file holds 9 tables");
}

#[test]
fn a_vocabulary_keeps_every_word() {
    let quotes = "\"so 1.5 2\nit 3 4\nis\" 5 6\n";
    refuses(quotes, &Options::default(), &["line 1", "Quote::None"]);
    let unquoted = options(|o| o.quote = Quote::None);
    assert_eq!(read_with(quotes, &unquoted).0, "\"so it is\" | 2: 1.5 3 5 | 3: 2 4 6");
    let single = options(|o| o.quote = Quote::Mark('\''));
    assert_eq!(read_with("id,a\n'x,''y',1\n\"z,2\n", &single).0, "x,'y \"z | a: 1 2");
    let address = "id,a\n\"x,1\ny\",2\n";
    assert_eq!(read_with(address, &options(|o| o.quote = Quote::Mark('"'))).0, "x,1\ny | a: 2");

    assert_eq!(read("so 1.5 2\n# 3 4\n# was 7 8\n© 5 6\n"), "so # © | 2: 1.5 3 5 | 3: 2 4 6");
    assert_eq!(read("so 1.5 2\nNote: 3 4\n"), "so Note: | 2: 1.5 3 | 3: 2 4");
    gives("2 3\ndate 1 2 3\nit 4 5 6\n", "date it | 2: 1 4 | 3: 2 5 | 4: 3 6", "skipped line 1");
    assert_eq!(read("3 2\nx 1.5 2\ny 3 4\nz 5 6\n"), "x y z | 2: 1.5 3 5 | 3: 2 4 6");
}

#[test]
fn early_dates_negative_durations_and_half_floats_are_what_was_typed() {
    let dates = cells("A1=date B1=a A2=@-36522 B2=1 A3=@-0.25 B3=2");
    assert_eq!(read(workbook(&[("S", &dates)])), "1800-01-01 1899-12-29T18:00:00 | a: 1 2");
    let mac = workbook_with(r#"<workbookPr date1904="1"/>"#, &[("S", &dates)]);
    assert_eq!(read(mac), "1804-01-03 1903-12-31T18:00:00 | a: 1 2");
    let lags = cells("A1=time B1=a A2=@-0.0625 B2=1 A3=@1.5 B3=2").replace("s=\"1\"", "s=\"2\"");
    assert_eq!(read(workbook(&[("S", &lags)])), "-01:30:00 36:00:00 | a: 1 2");

    let halves = [0x2e66_u16, 0xb555, 0x0001, 0x7bff].map(u16::to_le_bytes).concat();
    let expected = "0 1 2 3 | 0: 0.1 -0.3333 0.00000006 65504";
    assert_eq!(read(array("<f2", "False", "4, 1", &halves)), expected);
}

#[test]
fn status_marks_are_refused_or_read() {
    let keep = options(|o| o.keep_flagged = true);
    for (column, values) in
        [(["1 b", "2 ep", "3 (p)", "4*"], "1 2 3 4"), (["1", ": c", "3", "4"], "1 _ 3 4")]
    {
        let [w, x, y, z] = column;
        let file = format!("id,a,b,c\nw,0,0,{w}\nx,0,0,{x}\ny,0,0,{y}\nz,0,0,{z}\n");
        refuses(&file, &Options::default(), &["\"c\"", "`Options::keep_flagged`"]);
        assert!(read_with(&file, &keep).0.ends_with(&format!("c: {values}")));
    }
    refuses("id,a\nx,1\ny,2 k\n", &keep, &["\"2 k\"", "not a number"]);
}

#[test]
fn phone_numbers_and_row_numbers_are_no_series() {
    assert_eq!(read("tel,a\n+4930123456,1\n+4930123457,2\n"), "+4930123456 +4930123457 | a: 1 2");
    gives("who,tel,a\nAl,+4930123456,+1\n", "Al | a: 1", "phone numbers: \"tel\"");
    let frame = ",a,day\n0,1,2024-01-02\n1,2,2024-01-03\n";
    gives(frame, "2024-01-02 2024-01-03 | a: 1 2", "took the dates");
    gives("note,a,day\ncalm,1,2024-01-02\n", "2024-01-02 | a: 1", "took the dates");
    gives("who,a,born\nAl,1,1980-01-02\n", "Al | a: 1", "the dates in column \"born\"");
}

#[test]
fn prose_is_no_table() {
    let licence = format!("{}\nVersion 2\n", "These are the terms that apply here.\n".repeat(12));
    for file in ["Shopping notes\nBuy 3 apples\nand 4 pears\n", &licence] {
        refuses(file, &Options::default(), &["prose", "`Options::skip_rows`"]);
    }
    let preface = "These are the terms that apply here.\n".repeat(12);
    assert_eq!(read(format!("{preface}\nfarm,a,b\nx,1,2\n")), "x | a: 1 | b: 2");
    assert_eq!(read_with(licence, &options(|o| o.skip_rows = Some(12))).0, "Version | 2: 2");
}

#[test]
fn two_numbers_with_a_space_between_are_not_silently_one() {
    assert_eq!(read("x y\n1 2.5\n2 3.5\n"), read("x,y\n1,2.5\n2,3.5\n"));
    gives("x y\n1 100\n2 200\n", "1 2 | x y: 1100 2200", "although a space could part it");
    assert_eq!(read_with("total\n1 100\n2 200\n", &Options::default()).1, "");
}

#[test]
fn a_chosen_name_that_two_columns_have_is_not_silently_the_first() {
    refuses("id,a,a\nx,1,2\n", &options(|o| o.values = strings(&["a"])), &["\"a\""]);
}
