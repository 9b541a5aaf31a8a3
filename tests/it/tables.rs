//! Tables from a file or from memory, summed through real replicas.

use std::fs::File;

use blindsum_sdk::{
    Error, Files, Scheme, Trust,
    table::{self, Missing, Table, Weights},
};
use serde_json::json;
use tempfile::TempDir;

use crate::support::{Cluster, Ran, assert_contains, blindsum, files, run};

const PRICES: &str = "\
Harvest prices

day;rye;oats;KPI 2021=100;grade
mon;1.200,50;0,25;100;good
tue;-0,125;.;101;fair
=1+1;3;24%;102;good
";

/// Replicas that hold `PRICES` as "prices".
fn with_prices(replicas: usize) -> Cluster {
    let cluster = Cluster::start(replicas);
    cluster.write("prices.csv", PRICES);
    cluster.run(&["publish", "prices", "prices.csv"]).ok();
    cluster
}

fn sum(cluster: &Cluster, args: &[&str]) -> Ran {
    cluster.run(&[&["sum", "prices"], args].concat())
}

fn queries(cluster: &Cluster) -> Vec<Vec<u8>> {
    let exchanges = cluster.proxies.iter().flat_map(|proxy| proxy.take());
    exchanges.filter(|exchange| exchange.path == "/answer").map(|e| e.request.into()).collect()
}

#[test]
fn publish_says_what_it_understood() {
    let cluster = Cluster::start(2);
    cluster.write("prices.csv", PRICES);
    let published = cluster.run(&["publish", "prices", "prices.csv"]).ok();
    for part in
        ["3 series", "3 rows labelled by column \"day\"", "1 missing cell", "line 1", "grade"]
    {
        assert_contains(&published.stderr, part);
    }

    cluster.write("turned.tsv", "junk\t1\t2\nname\tid\tmon\ttue\nRye\trye\t1,234\t-99\n");
    let flags = "publish prices turned.tsv --series rows --label id --skip-rows 1 --na -99";
    let flags: Vec<_> = flags.split(' ').collect();
    cluster.run(&flags).fails(1, "turned.tsv: line 3: column \"mon\" is ambiguous");
    cluster.run(&[&flags[..], &["--decimal-mark", ","]].concat()).ok();
    assert_eq!(sum(&cluster, &["rye=2"]).ok().text(), "label,sum\nmon,2.468\ntue,");

    cluster.run(&["publish", "prices", "prices.csv", "--field", "gf5"]).fails(2, "for a folder");
    cluster.run(&["publish", "prices", ".", "--label", "day"]).fails(2, "describe a table file");
}

#[test]
fn sums_are_exact_in_every_form_of_output() {
    let cluster = with_prices(2);
    let terms = ["RYE=0.3333333333333333", "oats=-2"];
    let with = |flags: &[&str]| sum(&cluster, &[&terms, flags].concat()).ok();
    assert_eq!(
        with(&[]).text(),
        "day,sum\nmon,399.66666666666662665\ntue,\n'=1+1,0.5199999999999999"
    );
    assert_contains(with(&["--missing", "zero"]).text(), "\ntue,-0.0416666666666666625\n");
    assert_eq!(
        with(&["--top", "1", "--json", "--verify"]).json()["rows"],
        json!([{"label": "mon", "values": ["399.66666666666662665"]}])
    );

    let flags = ["KPI 2021=100=50%", "-o", "out.csv", "--plot", "out.svg", "--report", "cost.json"];
    assert_eq!(sum(&cluster, &flags).ok().text(), "");
    assert_eq!(cluster.read("out.csv"), b"day,sum\nmon,50\ntue,50.5\n'=1+1,51\n");
    assert_contains(String::from_utf8(cluster.read("out.svg")).unwrap(), ">tue</text>");
    assert_contains(String::from_utf8(cluster.read("cost.json")).unwrap(), "\"p127\"");
}

#[test]
fn a_weights_file_is_several_functions_in_one_pass() {
    let cluster = with_prices(2).proxied();
    let expected = "day,bold,calm\nmon,2401,600.375\ntue,-0.25,\n'=1+1,6,1.62";
    cluster.write("weights.csv", "\u{feff}series;bold;calm\r\nrye;2;0,5\r\n Oats ;;50%\r\n");
    assert_eq!(sum(&cluster, &["--weights", "weights.csv"]).ok().text(), expected);
    assert_eq!(queries(&cluster).len(), 2);

    cluster.write("weights.json", r#"{"bold": {"rye": 2}, "calm": {"rye": 0.5, "oats": 5e-1}}"#);
    let input = File::open(cluster.path("weights.json")).unwrap();
    let ran = run(cluster.command().args(["sum", "prices", "--weights", "-"]).stdin(input));
    assert_eq!(ran.ok().text(), expected);
}

#[tokio::test]
async fn mistakes_show_no_weight_and_only_those_that_need_the_table_send_a_query() {
    let cluster = with_prices(2).proxied();
    cluster.publish("maps", &files([8])).await;
    let long = format!("rye=0.{}", "7".repeat(36));
    for (args, code, message) in [
        (&["ryee=777"][..], 1, "did you mean \"rye\"?"),
        (&["rye=777", "Rye=1"], 1, "named twice"),
        (&["rye=0"], 1, "other than zero"),
        (&["rye=777", "rye=1"], 1, "named twice"),
        (&[&long], 1, "only 31 significant digits of the weight of \"rye\" fit"),
        (&["rye=777x"], 2, "not a number"),
        (&["rye=1,777"], 2, "--decimal-mark"),
        (&["rye"], 2, "SERIES=WEIGHT"),
        (&["--weights", "absent.csv"], 1, "cannot read absent.csv"),
        (&["rye=1", "--plot", "no/plot.svg"], 1, "does not exist"),
    ] {
        let ran = sum(&cluster, args).fails(code, message);
        assert!(!ran.stderr.contains("777"), "{}", ran.stderr);
        let needs_table = args[0] == "ryee=777" || args[0] == long || args.contains(&"Rye=1");
        assert_eq!(queries(&cluster).is_empty(), !needs_table, "{args:?}");
    }
    cluster.run(&["sum", "maps", "f0=1"]).fails(1, "not a table");
    cluster.write("one.csv", "day,x\nmon,1\n");
    assert_contains(
        cluster.run(&["publish", "maps", "one.csv"]).ok().stderr,
        "this table replaces the",
    );
    cluster.run(&["get", "prices", "rye"]).fails(1, "use `sum`");
    assert_eq!(queries(&cluster).len(), 0);
}

#[test]
fn queries_are_the_same_size_whatever_the_weights() {
    let cluster = with_prices(2).proxied();
    let sizes = |terms: &[&str]| {
        sum(&cluster, terms).ok();
        queries(&cluster).iter().map(Vec::len).collect::<Vec<_>>()
    };
    assert_eq!(sizes(&["rye=1"]), sizes(&["rye=-0.123456789", "oats=1e9", "KPI 2021=100=7"]));
}

#[test]
fn verification_catches_a_lie_in_any_symbol() {
    // Three replicas cut three rows into two layers of two, so one symbol is padding. The second
    // row is empty in this sum, and `--top` drops the third.
    let args = ["rye=1", "oats=1", "--verify", "--top", "1", "--scheme", "masked", "-o", "out.csv"];
    for (replicas, symbols) in [(2, 6), (3, 4)] {
        let cluster = with_prices(replicas).proxied();
        for symbol in 0..symbols {
            cluster.proxies[replicas - 1].meddle_with_answers(move |_, exchange| {
                assert_eq!(exchange.reply.len(), symbols * 16);
                exchange.reply[symbol * 16] ^= 1;
            });
            sum(&cluster, &args).fails(1, "failed verification");
            assert!(!cluster.path("out.csv").exists());
        }
    }
}

#[tokio::test]
async fn a_table_from_memory_sums_alike_under_any_trust() {
    let cluster = Cluster::start(4).proxied();
    let mut table = Table::new("row", (0..1001).map(|row| format!("r{row}")));
    table.add("square", (0..1001_i64).map(|row| -row * row)).unwrap();
    table
        .add_with_gaps("half", (0..1001).map(|row| (row > 0).then_some(f64::from(row) / 2.0)))
        .unwrap();
    let version = table.manifest().unwrap().version();
    assert_eq!(cluster.client().publish_table("t", table).await.unwrap().version, version);

    let remote = cluster.client().table_at("t", version).await.unwrap();
    let expected =
        tokio::spawn(async move { remote.sum([("square", "0.01"), ("half", "3")]).await });
    let expected = expected.await.unwrap().unwrap();
    assert_eq!([expected.get("r0"), expected.get("r999")], [None, "-8481.51".parse().ok()]);

    cluster.proxies[2].meddle_with_answers(|_, exchange| exchange.reply[16] ^= 1);
    let client = cluster.builder().trust(Trust::default().liars(1)).build().unwrap();
    let remote = client.table("t").await.unwrap().verify(true);
    let weights = Weights::new([("square", 0.01), ("half", 3.0)]).unwrap();
    let (sums, report) = remote.compute(vec![weights]).await.unwrap();
    assert_eq!((sums, report.scheme), (expected, Scheme::Threshold));
    assert_eq!(report.faulty, [cluster.urls()[2]]);
}

#[tokio::test]
async fn series_of_any_width_are_exact_beside_a_file_of_the_same_bytes() {
    let cluster = Cluster::start(2);
    let client = cluster.client();
    // More than one chunk of each series.
    let rows = 0..33_000_i64;
    let narrow = rows.clone().map(|row| row - i64::from(i32::MAX));
    let mut table = Table::new("row", rows.clone().map(|row| row.to_string()));
    table.add("narrow", narrow.clone()).unwrap();
    client.publish_table("alone", table.clone()).await.unwrap();
    table.add("wide", rows.map(|row| row + (1 << 40))).unwrap();
    client.publish_table("mixed", table).await.unwrap();

    let alone = client.table("alone").await.unwrap().sum([("narrow", 1)]).await.unwrap();
    assert_eq!(alone.get("0"), Some((-i32::MAX).into()));
    let mixed = client.table("mixed").await.unwrap();
    let sums = mixed.sum([("narrow", 2), ("wide", -1)]).await.unwrap();
    assert_eq!(sums.get("32999"), Some((32_999 - 2 * i64::from(i32::MAX) - (1 << 40)).into()));

    // Its chunks are those of "alone", whose slab is in the cache at another width.
    let bytes: Vec<_> = narrow.flat_map(i64::to_le_bytes).collect();
    client.publish("folder", Files::from_iter([("same", bytes.clone())])).await.unwrap();
    let folder = client.dataset("folder").await.unwrap();
    assert!(folder.get("same").await.unwrap() == bytes);
}

#[tokio::test]
async fn an_open_table_keeps_its_version_until_refreshed() {
    let cluster = with_prices(2);
    let client = cluster.client();
    let old = client.table("prices").await.unwrap().missing(Missing::Zero);
    let mut table = Table::new("day", ["tue"]);
    let empty = client.publish_table("prices", table.clone()).await;
    assert_contains(empty.unwrap_err(), "the table is empty");
    table.add_with_gaps("corn", [None::<i32>]).unwrap();
    client.publish_table("prices", table).await.unwrap();

    let unknown = old.sum([("corn", 1)]).await;
    assert!(matches!(unknown, Err(Error::Table(table::Error::UnknownSeries { .. }))));
    let new = old.refresh().await.unwrap();
    assert_eq!(new.sum([("corn", 1)]).await.unwrap().get("tue"), Some(0.into()));
}

#[test]
fn the_demo_shows_three_jobs_in_one_screen_and_takes_a_table_of_ones_own() {
    let home = TempDir::new().unwrap();
    let demo = |args: &[&str]| run(blindsum(home.path()).arg("demo").args(args)).ok();
    let samples = demo(&[]);
    for proof in ["Both results are verified", "Every row equals", "it equals the original"] {
        assert_contains(samples.text(), proof);
    }
    assert!(samples.text().lines().count() <= 24);
    assert!(samples.text().lines().all(|line| line.len() <= 80), "{}", samples.text());

    for (file, line) in
        [(PRICES, "mon that comes to 760.3.\n"), ("day,vast,tiny\nmon,1e30,1e-30\n", "to 6000")]
    {
        std::fs::write(home.path().join("own.csv"), file).unwrap();
        assert_contains(demo(&["own.csv"]).text(), line);
    }
}
