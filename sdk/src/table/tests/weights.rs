//! Weights files, in which nothing may be skipped that could be a holding.

use super::reading::options;
use super::*;
use crate::table::import::{self, DecimalMark, Options, parse_weight, parse_weights};

fn read(file: &str) -> Result<String, import::Error> {
    let show = |function: &Weights| {
        let terms = function.terms().map(|(series, weight)| format!(" {series}={weight}"));
        format!("{}:{}", function.name(), terms.collect::<String>())
    };
    let (functions, _) = parse_weights(file.as_bytes(), &Options::default())?;
    Ok(functions.iter().map(show).collect::<Vec<_>>().join(" | "))
}

#[test]
fn one_function_can_be_written_in_many_ways() {
    for file in [
        "T,0.6\n3M,-2000\n",
        "T=0,6\n3M=-2000",
        "T 60%\n3M (2000)",
        "\u{feff}My holdings\r\n\r\nTicker;sum;Remark;\r\n T ;0,6;core;\r\n3M;-2.000;;\r\n",
        "# ours\nsum,series\n0.6,T\n-2e3,3M\n",
        ",ticker,sum\n0,T,0.6\n1,3M,-2000\n",
        "Name,Ticker,sum\nPhones,T,0.6\nTape,3M,-2000\n",
        "T,3M\n0.6,-2000\n",
        r#"{"T": 0.6, "3M": "-2,000.0"}"#,
        "[\n[\"T\", 0.6], [\"3M\", -2e3]]",
        r#"[{"series": "T", "weight": 0.6}, {"weight": -2000, "ticker": "3M", "why": "hedge"}]"#,
    ] {
        assert_eq!(read(file).unwrap(), "sum: T=0.6 3M=-2000", "{file}");
    }
}

#[test]
fn a_first_line_with_numbers_is_a_holding() {
    assert_eq!(read("ID,2000\n7203,1\n").unwrap(), "sum: ID=2000 7203=1");
    assert_eq!(read("0,1\n1,2\n").unwrap(), "sum: 0=1 1=2");
    assert_eq!(read("A,1\n").unwrap(), "sum: A=1");
    assert_eq!(read("A,1,2\nB,3,4\n").unwrap(), "sum1: A=1 B=3 | sum2: A=2 B=4");
}

#[test]
fn several_columns_are_several_functions() {
    let expected = "bold: A=1 B=0 | calm: A=0.25 B=0.75";
    assert_eq!(read("series,bold,calm\nA,1,.25\nB,,.75\n").unwrap(), expected);
    assert_eq!(
        read(r#"{"bold": {"A": 1, "B": 0}, "calm": {"A": 0.25, "B": 0.75}}"#).unwrap(),
        expected
    );
}

#[test]
fn json_numbers_keep_every_digit() {
    let weight = "0.12345678901234567890123456789";
    assert_eq!(read(&format!(r#"{{"A": {weight}}}"#)).unwrap(), format!("sum: A={weight}"));
}

#[test]
fn errors_say_where_and_never_quote_a_weight() {
    let long = format!("A,0.{}", "7".repeat(50));
    for (file, words) in [
        ("series,w\nA,777x\nB,1\n", "line 2: the weight in column \"w\" is not a number"),
        ("series,w\nA,1\n\nB\n", "line 4: \"B\" has no weight"),
        ("series,a,b\nA,1,2\n\nB,x,y\nC,1,2\n", "line 4: there are words"),
        ("A,NA\nB,1\n", "line 1: \"A\" has no weight"),
        ("A;7,777\n", "`Options::decimal_mark"),
        ("A,B,C\n0.5,777x,1\n", "is not a number"),
        ("0.777\n0.5\n", "no column of series names"),
        ("{\"A\": 1,\n\"B\": 777x}", "line 2: the JSON"),
        (r#"{"A": null}"#, "\"A\" has no weight"),
        (r#"{"A": "777x"}"#, "not a number"),
        (&long, "too many digits"),
    ] {
        let error = read(file).unwrap_err();
        assert!(error.to_string().contains(words), "{file}: {error}");
        assert!(!format!("{error} {error:?}").contains("777"), "{error:?}");
    }
}

#[test]
fn the_table_exposes_what_the_file_alone_cannot() {
    let mut table = Table::new("", ["row"]);
    table.add("A", [1]).unwrap();
    table.add("B", [1]).unwrap();
    let refusal = |file: &str| {
        let (functions, _) = parse_weights(file.as_bytes(), &Options::default()).unwrap();
        compute(&table, &functions, Missing::Empty).unwrap_err()
    };
    assert_eq!(refusal("A,half\nB,0.5\n"), Error::InvalidWeight { series: "A".into() });
    assert_eq!(refusal(r#"{"A": 1, "A": 2}"#), Error::DuplicateSeries { series: "A".into() });
}

#[test]
fn a_typed_weight_needs_the_mark_only_when_ambiguous() {
    let weight = |text, options| parse_weight("A", text, options).map(|weight| weight.to_string());
    let plain = Options::default();
    let comma = options(|o| o.decimal_mark = Some(DecimalMark::Comma));
    assert_eq!(weight(" 0,5", &plain).unwrap(), "0.5");
    assert_eq!(weight("1.234", &plain).unwrap(), "1.234");
    assert_eq!(weight("1,234", &comma).unwrap(), "1.234");
    assert!(weight("1,234", &plain).unwrap_err().to_string().contains("`Options::decimal_mark"));
}
