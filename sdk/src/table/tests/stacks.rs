//! What stands above a table and only looks like its header, and tables above one another.

use super::{
    holdings::{fails, sums},
    reading::*,
};
use crate::table::{
    Repeats,
    import::{Options, parse_weights},
};

const POSITIONS: &str = "Symbol,Shares\nA,10\nB,5\n";
const TRADE: &str = "2026-01-02,Buy,A,4\n";

fn trades(count: usize) -> String {
    format!("Trade Date,Type,Symbol,Shares\n{}", TRADE.repeat(count))
}

fn choosing(value: &str, skip_rows: Option<u64>) -> Options {
    options(|o| {
        o.values = strings(&[value]);
        o.repeats = Some(Repeats::Add);
        o.skip_rows = skip_rows;
    })
}

#[test]
fn positions_are_summed_and_the_trades_below_them_are_not() {
    let shares = choosing("Shares", None);
    for count in [1, 3, 2000] {
        for gap in ["", "\n", "\nTrades\n"] {
            let file = format!("{POSITIONS}{gap}{}", trades(count));
            assert_eq!(sums(&file, &shares).unwrap(), "Shares=510");
            assert_eq!(sums(&file, &Options::default()).unwrap(), "Shares=510");
        }
    }
    let file = format!("{POSITIONS}\n{}", trades(3));
    let (_, notes) = parse_weights(file.as_bytes(), &shares).unwrap();
    assert!(notes[0].contains("second table from line 5"), "{notes:?}");
    assert_eq!(sums(&file, &choosing("Shares", Some(4))).unwrap(), "Shares=12");
    assert_eq!(sums(&file.replace("Symbol", "Fund"), &shares).unwrap(), "Shares=510");

    // A summary of the account names no series, so it is no table of weights.
    let file = "Account,Shares\nMine,15\n\nAccount,Symbol,Shares\nMine,A,10\nMine,B,5\n";
    assert_eq!(sums(file, &shares).unwrap(), "Shares=510");
}

#[test]
fn a_second_table_that_could_be_holdings_is_an_error() {
    let shares = choosing("Shares", None);
    let funds = format!("{POSITIONS}\nKind,Name,Symbol,Shares\n{}", "Fund,Bee,B,1\n".repeat(3));
    fails(&funds, &shares, "Some(0)` to read the first, or `Options::skip_rows = Some(4)`");
    assert_eq!(sums(&funds, &choosing("Shares", Some(0))).unwrap(), "Shares=510");
    assert_eq!(sums(&funds, &choosing("Shares", Some(4))).unwrap(), "Shares=300");
    fails(&format!("{POSITIONS}\n{}\n{POSITIONS}", trades(3)), &shares, "either could hold");
    fails(&format!("{POSITIONS}\n{POSITIONS}"), &shares, "`Options::skip_rows = Some(4)`");
}

#[test]
fn no_holding_is_left_out_as_a_trade() {
    let shares = choosing("Shares", None);
    fails(&format!("{POSITIONS}\n{}\n{POSITIONS}", trades(1100)), &shares, "either could hold");
    let lots = "Symbol,Shares,Date Acquired\nA,4,2026-01-02\n";
    fails(&format!("{POSITIONS}\n{lots}"), &shares, "either could hold");

    let pending = "Symbol,Name,Shares\nA,Ay,10\nPending,Awaiting settlement date,\nB,Bee,5\n";
    assert_eq!(sums(pending, &options(|o| o.skip_unknown = true)).unwrap(), "Shares=510");
}

#[test]
fn a_named_column_is_found_in_the_table_that_has_it() {
    let later = "\nSymbol,Cost\nA,7\n";
    fails(&format!("{POSITIONS}{later}"), &choosing("cost", None), "skip_rows = Some(4)`");
    let long = format!("day,a\n{}{later}", "x,1\n".repeat(1500));
    refuses(long, &choosing("Cost", None), &["line 1503", "skip_rows = Some(1502)`"]);

    let file = format!("farm,area\nNorth,7\n\n{}", trades(3));
    assert_eq!(read_with(file, &choosing("area", None)).0, "North | area: 7");
}

#[test]
fn a_sentence_is_no_header_however_many_words_it_has() {
    let rows = "2020 1.5 2.5 3.5\n2021 1.6 2.6 3.6\n";
    for comment in [
        "# Written: 3 Jan\n# Columns are year, low, mean and high.",
        "#Written: Mon 3 Jan",
        "# Written Mon 3 Jan",
        "# Height of the tide",
        "# Source: Kiel harbour office",
    ] {
        let table = read(format!("{comment}\n{rows}"));
        assert_eq!(table, "2020 2021 | 2: 1.5 1.6 | 3: 2.5 2.6 | 4: 3.5 3.6", "{comment}");
    }
    assert_eq!(read("# Tides, as the office gave them.\n2020,1.5\n"), "2020 | 2: 1.5");

    for names in ["team won for against", "wavelength ref 10 20"] {
        let table = read(format!("# {names}\n{rows}"));
        assert!(
            table.ends_with(&format!("{}: 3.5 3.6", names.rsplit(' ').next().unwrap())),
            "{table}"
        );
    }
    assert_eq!(read("# year,avg. temp in deg.\n2020,1.5\n"), "2020 | avg. temp in deg.: 1.5");

    let (table, notes) = read_with(format!("# year in out 7203\n{rows}"), &Options::default());
    assert_eq!(table, "2020 2021 | in: 1.5 1.6 | out: 2.5 2.6 | 7203: 3.5 3.6");
    assert!(notes.contains("from the comment on line 1"), "{notes}");
}
