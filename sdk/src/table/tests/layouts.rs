//! Delimited text as people save it gives the same table as a clean file, or a clear error.

use super::reading::*;
use crate::table::import::{DecimalMark, Label, Options, Orientation, parse_table};

const CLEAN: &str = "2023 2024 | rye: 1200.5 -0.18 | oats: _ 0.24";

#[test]
fn spelling_and_separators_do_not_matter() {
    for file in [
        "year,rye,oats\n2023,1200.5,\n2024,-0.18,0.24\n",
        "year,rye,oats\r\n2023,1200.5\r2024,-.18,24%",
        "year;rye;oats;\n2023;1.200,50;.;\n2024;\u{2212}0,18;24 %;\n",
        "year\trye\toats\n2023\t$1,200.50\tN/A\n2024\t(0.18)\t2.4E-1\n",
        "\"year\", \"rye\", \"oats\"\n\"2023\", \"1,200.5\", \"\"\n \n2024 , -0.18 , .24 \n,,\n\u{1a}",
        "year   rye     oats\n2023   1200.5  ***\n2024   -0.18\t0.24\n",
        "| year | rye | oats |\n|---|---|---|\n| 2023 | 1200.5 | - |\n| 2024 | -0.18 | 0.24 |\n",
        "sep=!\nyear!rye!oats\n2023!1200.5!null\n2024!-0.18!0.24\n",
        "rye,oats,year\n1200.5,NaN,2023\n-0.18,0.24,2024\n",
        "# year rye oats\n2023 1200.5 nan\n2024 -0.18 0.24\n",
    ] {
        assert_eq!(read(file), CLEAN, "{file}");
    }
}

#[test]
fn what_surrounds_the_table_is_skipped_with_a_note() {
    let head = "year,rye,oats\n";
    let rows = "2023,1200.5,\n2024,-0.18,0.24\n";
    for (file, note) in [
        (format!("Harvest\n\n{head}{rows}"), "skipped line 1 above"),
        (format!("# a,b,c\n# made 2025\n{head}{rows}"), "skipped lines 1-2 above"),
        (format!("Prices, yearly, in euros\n{head}{rows}"), "names from line 2"),
        (format!("Station,Kiel,\nHeight,12,\n\n{head}{rows}"), "lines 1-2 above"),
        (format!(",Grain,\n{head}{rows}"), "line 1 above"),
        (format!("{head},t,kg\n{rows}"), "skipped header line 2"),
        (format!("Price,rye,oats\nTicker,X,X\nyear,,\n{rows}"), "header lines 2-3"),
        (format!("{head}Unit:,t,t\nFactor:,1,1\nKey,r,o\n{rows}"), "header lines 2-4"),
        (format!("{head}{rows}Copyright us, 2025\n"), "skipped line 4"),
        (format!("{head}{rows}\nRows,2\n"), "skipped line 5"),
        (format!("rye,oats\n\n{rows}"), "one cell short"),
        (format!("{head}{rows}Source: our office, 2025\n"), "skipped line 4"),
        (format!("{head}{rows}\n1) provisional,,\n© us,,\n"), "skipped lines 5-6"),
        (format!("{head}{rows}Last change,2025-01-31\n"), "skipped line 4"),
        (format!("```csv\n{head}{rows}```\n"), "skipped line 5"),
        (format!("{head}{rows}\nBy decade\n{head}2020,1,2\n"), "second table from line 6"),
        (format!("{head}{rows}\nfarm,area\nNorth,7\n"), "second table from line 5"),
        (format!("{head}2023,1200.5,\n{head}2024,-0.18,0.24\n"), "skipped line 3"),
        ("year,rye,by,oats\n2023,1200.5,Al,\n2024,-0.18,Bo,0.24\n".into(), "numbers: \"by\""),
        ("year,rye,oats,\n2023,1200.5,,\n2024,-0.18,0.24,check\n".into(), "numbers: 4"),
    ] {
        let (table, notes) = read_with(&file, &Options::default());
        assert_eq!(table, CLEAN, "{file}");
        assert!(notes.contains(note), "{file}{notes}");
    }
}

#[test]
fn rows_without_numbers_are_still_rows() {
    assert_eq!(
        read("year,a,b\n2022\n2023,1,2\n\n2024,,\n"),
        "2022 2023 2024 | a: _ 1 _ | b: _ 2 _"
    );
    assert_eq!(
        read("who,a,b\nAl,,\nBo,1,\n\nCy,NA,NA\nDi\n"),
        "Al Bo Cy Di | a: _ 1 _ _ | b: _ _ _ _"
    );
}

#[test]
fn a_first_row_unlike_the_rest_is_still_data() {
    let file = "age,a\n,people\nUnder 5,1\n5-9,2\n10-14,3\n";
    assert_eq!(read(file), "Under 5 5-9 10-14 | a: 1 2 3");
    assert_eq!(read("year,a\nMean,1\n2023,2\n2024,3\n"), "Mean 2023 2024 | a: 1 2 3");
}

#[test]
fn footers_are_told_from_labels_that_are_words() {
    for footer in ["End of report", "Made for you by Acme, Inc.", "\nNotes\n1,This is an estimate"]
    {
        assert_eq!(read(format!("who,a\nAl,1\nBo,2\n{footer}\n")), "Al Bo | a: 1 2");
    }
}

#[test]
fn labels_stay_as_typed() {
    let file = "id,x\n007,1\n1e3,2\nNA,3\n\"a,\"\"b\"\"\nc\",4\n#5,5\n=1+1,6\n";
    assert_eq!(read(file), "007 1e3 NA a,\"b\"\nc #5 =1+1 | x: 1 2 3 4 5 6");
}

#[test]
fn headers_of_numbers_are_told_from_data() {
    for (file, table) in [
        ("farm,2023,2024\nNorth,1,2\n", "North | 2023: 1 | 2024: 2"),
        (",0,1\n0,5,6\n1,7,8\n", "0 1 | 0: 5 7 | 1: 6 8"),
        ("Maturity,5,1\n2024-01,3,4\n", "2024-01 | 5: 3 | 1: 4"),
        ("2024-01,3,4\n2024-02,5,6\n", "2024-01 2024-02 | 2: 3 5 | 3: 4 6"),
        ("Al,1.5,2\nBo,3,4\n", "Al Bo | 2: 1.5 3 | 3: 2 4"),
        ("0.5,1.5\n2.5,3.5\n", "1 2 | 1: 0.5 2.5 | 2: 1.5 3.5"),
        ("when,a,7203\n2024,1,2\n", "2024 | a: 1 | 7203: 2"),
        ("x\n1.5\nNA\n2\n", "1 2 3 | x: 1.5 _ 2"),
    ] {
        assert_eq!(read(file), table, "{file}");
    }
    let file = "Al,10,20\nBo,3,4\n";
    refuses(file, &Options::default(), &["line 1", "`Options::header"]);
    assert_eq!(read_with(file, &options(|o| o.header = Some(true))).0, "Bo | 10: 3 | 20: 4");
    assert_eq!(
        read_with(file, &options(|o| o.header = Some(false))).0,
        "Al Bo | 2: 10 3 | 3: 20 4"
    );
}

#[test]
fn repeated_names_are_joined_with_the_other_header_lines() {
    let frame = "Price,High,High,Low,Low\nTicker,A,B,A,B\nDate,,,,\n2024-01-02,1,2,3,4\n";
    assert_eq!(read(frame), "2024-01-02 | High A: 1 | High B: 2 | Low A: 3 | Low B: 4");
    let merged = ",North,,South,\nyear,rye,oats,rye,oats\n2024,1,2,3,4\n";
    assert_eq!(read(merged), "2024 | North rye: 1 | North oats: 2 | South rye: 3 | South oats: 4");
    refuses(
        "year,a,a\n2024,1,2\n",
        &Options::default(),
        &["columns 2 and 3", "`Options::ignore = [\"3\"]`"],
    );
}

#[test]
fn series_can_run_along_rows() {
    let file = "Name,Code,2023,2024,\nRye,rye,1200.5,-0.18,\nOats,oats,,0.24,\n";
    let by = |label: &str| {
        options(|o| {
            o.series = Orientation::Rows;
            o.label = Label::Column(label.into());
        })
    };
    assert_eq!(read_with(file, &by("code")).0, CLEAN);
    assert_eq!(read_with(file, &by("2")).0, CLEAN);
    refuses(file, &by("Key"), &["no column \"Key\"", "\"Code\""]);
    refuses(format!("{file}Wild,oats,1,2\n"), &by("Code"), &["line 4", "named twice"]);
}

#[test]
fn a_stray_word_is_an_error_wherever_it_stands() {
    for (file, line) in [
        ("year,a,b\n2022,oops,1\n2023,2,3\n", "line 2"),
        ("year,a\n2022,oops\n2023,2\n", "line 2"),
        ("year,a,b\n2022,1,2\n2023,oops,oops\n", "line 3"),
        ("who,a\nAl,oops\nBo,2\n", "line 2"),
        ("who,a\nAl,1\n\nBo,oops\nCy,2\n", "line 4"),
        ("who,a\r\r\"A\rl\",1\rBo,oops\r", "line 5"),
        ("who,a,b\nAl,oops,1\nBo,oops,1\nCy,oops,1\nDi,oops,1\nEd,2,1\n", "line 2"),
    ] {
        refuses(file, &Options::default(), &[line, "\"oops\"", "\"a\"", "`Options::na`"]);
    }
    let file = "year,a,b\n2023,x,-99.0\n2024,2,3\n";
    let marks = options(|o| o.na = vec!["x".into(), "-99".into()]);
    assert_eq!(read_with(file, &marks).0, "2023 2024 | a: _ 2 | b: _ 3");
    assert_eq!(
        read_with(file, &options(|o| o.ignore = vec!["A".into()])).0,
        "2023 2024 | b: -99 3"
    );
}

#[test]
fn the_decimal_mark_is_never_guessed() {
    let plain = Options::default();
    let point = options(|o| o.decimal_mark = Some(DecimalMark::Point));
    let file = "who,a\nAl,7\nBo,\"1,234\"\n";
    refuses(file, &plain, &["line 3", "1,234", "`Options::decimal_mark"]);
    refuses("who;a\nAl;1.234\n", &plain, &["line 2", "`Options::decimal_mark"]);
    refuses("who;a\nAl;1.5\nBo;1,5\n", &plain, &["line 3", "line 2"]);
    refuses("who;a\nAl;1,5\n", &point, &["line 2", "the one given"]);
    assert_eq!(read_with(file, &point).0, "Al Bo | a: 7 1234");
    assert_eq!(read("who,a\nAl,1.234\n"), "Al | a: 1.234");
    assert_eq!(read("who;a;b\nAl;1,234;1.234\nBo;1;0,5\n"), "Al Bo | a: 1.234 1 | b: 1234 0.5");
    let late = format!("who\ta\n{}z\t0,5\n", "x\t1.000\n".repeat(1500));
    assert!(read(late).ends_with("1000 1000 0.5"));
}

#[test]
fn cells_that_may_have_slipped_are_an_error() {
    for (file, words) in [
        ("who,a\nAl,1\nBo,1,234\nCy,2\nDi,3\n", ["line 3", "3 cells"]),
        ("date,a\n2024,1,5\n2025,2,5\n", ["line 2", "3 cells"]),
        ("who a b\nAl 1 2\nBo 3\nCy 4 5\n", ["line 3", "2 cells"]),
        ("who,a\nAl,1\n\"Bo,2\nCy,3\n", ["line 3", "quotation mark"]),
        ("who,a\nAl,1\n\"Bo,2\n\"Cy\",3\n", ["line 3", "quotation mark"]),
        ("price\n1,5\n2,25\n", ["line 2", "`Options::separator"]),
        (
            "lat,lon\n52,13\n\nt,x\n1,1\n2,1\n3,1\n4,1\n5,1\n6,1\n7,1\n8,1\n",
            ["line 4", "`Options::skip_rows = Some(3)`"],
        ),
    ] {
        refuses(file, &Options::default(), &words);
    }
}

#[test]
fn a_file_without_a_table_says_so() {
    for file in ["", "\n\n", "year,rye\n", "just some words\nand more\n"] {
        refuses(file, &Options::default(), &["no rows of numbers"]);
    }
}

#[test]
fn the_summary_gives_an_account() {
    let file = "day,\u{1b}a,b\n1,1e10,\n2,1e-10,3\nTotal,1e10,3\n";
    let (_, summary) = parse_table(file.as_bytes(), &Options::default()).unwrap();
    assert_eq!(
        summary.to_string(),
        r#"2 series ("\u{1b}a", "b"), 3 rows labelled by column "day" ("1" to "Total"), 1 missing cell"#
    );
    assert_eq!(
        summary.notes,
        [
            "kept line 4 as data: check for a total or a footer",
            r#"rounded series that need more than 18 digits: "\u{1b}a" to 7 decimal places"#,
        ]
    );
}
