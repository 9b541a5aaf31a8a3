//! Holdings as a broker or a fund gives them.

use super::{
    reading::{options, strings},
    *,
};
use crate::table::{
    LeftOut, Names, Repeats,
    import::{Options, Orientation, parse_weights},
};

/// The value of each function over one row where A is 1 and B is 100, or the error.
pub fn sums(file: &str, options: &Options) -> Result<String, String> {
    let mut table = Table::new("", ["row"]);
    table.add("A", [1]).unwrap();
    table.add("B", [100]).unwrap();
    let (functions, _) =
        parse_weights(file.as_bytes(), options).map_err(|error| error.to_string())?;
    let sums = compute(&table, &functions, Missing::Empty).map_err(|error| error.to_string())?;
    let values = sums.functions().iter().zip(sums.rows().next().unwrap().values);
    Ok(values
        .map(|(name, value)| format!("{name}={}", value.unwrap()))
        .collect::<Vec<_>>()
        .join(" "))
}

#[track_caller]
pub fn fails(file: &str, options: &Options, words: &str) {
    let error = sums(file, options).unwrap_err();
    assert!(error.contains(words), "{error}");
}

fn notes(file: &str) -> String {
    parse_weights(file.as_bytes(), &Options::default()).unwrap().1.join("\n")
}

#[test]
fn what_names_no_series_is_listed_or_left_out() {
    let skip = options(|o| o.skip_unknown = true);
    let file = "ticker,w\nX,-1\nb,2\nY,1\nA,4\n";
    fails(file, &Options::default(), "no series \"X\", \"Y\";");
    assert_eq!(sums(file, &skip).unwrap(), "w=204");
    let (functions, _) = parse_weights(file.as_bytes(), &skip).unwrap();
    let LeftOut { terms, of, share } = LeftOut::new(&functions[0], &Names::new(["A", "B"]));
    assert_eq!((terms, of, share), (2, 4, 0.25));

    let nameless = "fund,ticker,w\nMine,A,1\nMine,,2\nMine,,3\n";
    fails(nameless, &Options::default(), "`Options::skip_unknown`");
    assert_eq!(sums(nameless, &skip).unwrap(), "w=1");
    assert_eq!(sums("ticker,w\nA,1\nCash,--\n", &skip).unwrap(), "w=1");
    fails("ticker,w\nA,1\nB,--\n", &skip, "the weight of \"B\"");
    fails("ticker,w\nA,1\na,1\nX,1\nB,1\n", &skip, "named twice");
    fails("ticker,w\nX,1\n", &skip, "no weight other than zero");
}

#[test]
fn a_long_function_takes_no_more_lookups_than_the_table_has_series() {
    let terms = (0..1000).map(|n| (format!("s{n}"), 1));
    let weights = Weights::new(terms).unwrap().skip_unknown();
    assert_eq!(*weights.candidates(&Names::new(["S700", "other", "s3"])), [3, 700]);
}

#[test]
fn a_total_is_left_out_only_if_it_is_one() {
    let plain = Options::default();
    for end in ["Total,3", "Account Total,--", "Total,3\nTotal,3"] {
        assert_eq!(sums(&format!("ticker,w\nA,1\nB,2\n{end}\n"), &plain).unwrap(), "w=201");
    }
    assert_eq!(sums("ticker,w\nA,1\nSubtotal,1\nB,2\nSubtotal,2\n", &plain).unwrap(), "w=201");
    fails("ticker,w\nA,1\nB,2\nTotal,5\n", &plain, "no series \"Total\"");

    let mut table = Table::new("", ["row"]);
    table.add("A", [1]).unwrap();
    table.add("Total", [10]).unwrap();
    let (functions, _) = parse_weights(b"A,1\nTotal,1\n", &plain).unwrap();
    assert_eq!(compute(&table, &functions, Missing::Empty).unwrap().get("row"), Some(11.into()));
}

#[test]
fn lots_of_one_series_are_merged_on_request() {
    let file = "ticker,w\nA,0.5\nB,1\nA,2\n";
    fails(file, &Options::default(), "named twice");
    for (repeats, sum) in
        [(Repeats::First, "w=100.5"), (Repeats::Last, "w=102"), (Repeats::Add, "w=102.5")]
    {
        assert_eq!(sums(file, &options(|o| o.repeats = Some(repeats))).unwrap(), sum);
    }
    fails("A,1e30\nA,1e-30\n", &options(|o| o.repeats = Some(Repeats::Add)), "too many digits");
}

#[test]
fn the_column_of_weights_can_be_chosen() {
    let file = "Positions today\n\nSymbol,ISIN,Price,Units\nA,012,$9,3\nB,01X,$7,2\n";
    fails(file, &Options::default(), "`Options::values`");
    assert_eq!(sums(file, &options(|o| o.values = strings(&["units"]))).unwrap(), "Units=203");
    assert!(notes("id,chr,beta\nA,1,0.5\n").contains("\"chr\", \"beta\" (see `Options::values`)"));
}

#[test]
fn percentages_without_their_sign_get_a_note() {
    assert!(notes("ticker,Weight (%)\nA,60\nB,40\n").contains("no percent sign"));
    assert_eq!(notes("ticker,Weight (%)\nA,260%\nB,40%\n"), "");
}

#[test]
fn portfolios_can_run_along_rows() {
    let plain = Options::default();
    assert_eq!(sums("portfolio,A,B\nbold,1,\ncalm,.5,.5\n", &plain).unwrap(), "bold=1 calm=50.5");
    assert_eq!(sums("portfolio,bold,calm\nA,1,.5\nB,0,.5\n", &plain).unwrap(), "bold=1 calm=50.5");
    let described = "portfolio,A,B,aim\nbold,1,0,grow\ncalm,.5,.5,keep\n";
    assert_eq!(sums(described, &plain).unwrap(), "bold=1 calm=50.5");
    let rows = options(|o| o.functions = Some(Orientation::Rows));
    assert_eq!(sums("who,a,b\nAl,2,3\n", &rows).unwrap(), "Al=302");
}

#[test]
fn columns_that_are_not_chosen_still_settle_the_decimal_mark() {
    let units = options(|o| o.values = strings(&["units"]));
    assert_eq!(sums("ticker;units;price\nA;1,200;9.50\n", &units).unwrap(), "units=1200");
    assert_eq!(sums("ticker;units;price\nA;1,200;9,50\n", &units).unwrap(), "units=1.2");
    fails("ticker;units;price\nA;1,200;9\n", &units, "ambiguous");
}
