//! Sums over some of a table's rows.

use blindsum_sdk::{
    Trust,
    table::{Decimal, Sums, Table, Weights},
};

use crate::support::{Cluster, assert_contains, run};

const PRICES: &str = "day,rye,oats\n01-02,1,10\n01-03,2,\n01-03,3,30\n01-06,4,40\n01-07,5,50\n";

fn with_prices(replicas: usize) -> Cluster {
    let cluster = Cluster::start(replicas).proxied();
    cluster.write("prices.csv", PRICES);
    cluster.run(&["publish", "prices", "prices.csv"]).ok();
    cluster
}

/// A table in which the series `row` holds each row's number, which is also its label.
fn counting(rows: i64) -> Table {
    let mut table = Table::new("row", (0..rows).map(|row| row.to_string()));
    table.add("row", 0..rows).unwrap();
    table
}

fn listed(sums: &Sums) -> Vec<(String, Option<Decimal>)> {
    sums.rows().map(|row| (row.label.into(), row.value())).collect()
}

#[test]
fn the_flags_choose_rows_with_both_ends_included() {
    let cluster = with_prices(2);
    let sum = |flags: &str| {
        run(cluster.command().args(["sum", "prices", "rye=1", "oats=1"]).args(flags.split(' ')))
    };
    for (flags, rows) in [
        ("--last 2", "01-06,44 01-07,55"),
        ("--last 9", "01-02,11 01-03, 01-03,33 01-06,44 01-07,55"),
        ("--from 01-03 --to 01-03", "01-03, 01-03,33"),
        ("--to 01-02", "01-02,11"),
        ("--to 01-06 --last 2 --verify", "01-03,33 01-06,44"),
        ("--from 01-07 --last 2", "01-07,55"),
        ("--from 01-03 --to 01-06 --top 1", "01-06,44"),
    ] {
        assert_eq!(sum(flags).ok().text().replace('\n', " "), format!("day,sum {rows}"));
    }
    assert!(!sum("--last 3").ok().stderr.contains("missing"));
    sum("--from 01-05").fails(1, "no row \"01-05\"; the nearest are \"01-03\" and \"01-06\"");
    sum("--to May").fails(1, "its labels run from \"01-02\" to \"01-07\"");
    sum("--from 01-06 --to 01-03").fails(1, "swap them");
    sum("--last 0").fails(2, "--last");
}

#[test]
fn verification_catches_a_lie_in_any_symbol_of_a_span() {
    // Three replicas cut three rows into two layers of two. The padding lies over the next row.
    let cluster = with_prices(3);
    let line = "sum prices rye=1 --from 01-03 --to 01-06 --verify --scheme masked";
    run(cluster.command().args(line.split(' '))).ok();
    for symbol in 0..4 {
        cluster.proxies[2].meddle_with_answers(move |_, exchange| {
            assert_eq!(exchange.reply.len(), 4 * 16);
            exchange.reply[symbol * 16] ^= 1;
        });
        run(cluster.command().args(line.split(' '))).fails(1, "failed verification");
    }
}

#[tokio::test]
async fn only_the_span_is_sent_and_a_liar_is_corrected_within_it() {
    let cluster = Cluster::start(4).proxied();
    // A window has at most 524,288 rows, so the span lies in two.
    cluster.client().publish_table("t", counting(524_300)).await.unwrap();
    cluster.proxies[2].meddle_with_answers(|_, exchange| exchange.reply[0] ^= 1);
    let client = cluster.builder().trust(Trust::default().liars(1)).build().unwrap();
    let table = client.table("t").await.unwrap().starting_at("524285").ending_at("524291");

    let (sums, report) = table.compute(vec![Weights::new([("row", 2)]).unwrap()]).await.unwrap();
    let expected = (524_285..=524_291_i64).map(|row| (row.to_string(), Some((2 * row).into())));
    assert_eq!(listed(&sums), expected.collect::<Vec<_>>());
    assert_eq!(report.received_bytes, 4 * 7 * 16);
    assert_eq!(report.faulty, [cluster.urls()[2]]);
}

#[tokio::test]
async fn the_last_rows_move_with_the_table() {
    let cluster = Cluster::start(2);
    let client = cluster.client();
    client.publish_table("t", counting(3)).await.unwrap();
    let table = client.table("t").await.unwrap().last(1);
    let following = table.clone().follow().every(std::time::Duration::ZERO);
    client.publish_table("t", counting(5)).await.unwrap();

    for newer in [table.refresh().await.unwrap(), following.current().await.unwrap()] {
        assert_eq!(listed(&newer.sum([("row", 1)]).await.unwrap()), [("4".into(), Some(4.into()))]);
    }
    assert_contains(table.last(0).sum([("row", 1)]).await.unwrap_err(), "no rows to sum");
}
