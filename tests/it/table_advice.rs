//! Where the SDK names an option or a method, the command line names a flag or a command.

use crate::support::{Cluster, assert_contains, files};

#[test]
fn a_refused_table_names_the_flag_that_settles_it() {
    let cluster = Cluster::start(2);
    let two_tables = format!("lat,lon\n52,13\n\nt,x\n{}", "1,1\n".repeat(8));
    let cases: [(&[u8], &str, &str); 16] = [
        (b"id,\xf6\xe5\xed\xe0\na,1\n", "", "save it as UTF-8, or pass --encoding\n"),
        (b"id,a\nx,1\n", "--encoding runes", "pass one such as --encoding shift_jis\n"),
        (b"id,a\nx,1\n", "--sheet Data", ": --sheet does not apply"),
        (b"Al,10,20\nBo,3,4\n", "", "pass --header yes or --header no\n"),
        (b"year,a,a\n2024,1,2\n", "", "or pass --ignore 3\n"),
        (b"who;a\nAl;1.234\n", "", "pass --decimal-mark . or --decimal-mark ,\n"),
        (b"price\n1,5\n2,25\n", "", "pass --separator , for two cells, or --separator ';' for one"),
        (b"\"a 1.5 2\nb\" 3 4\n", "", "pass --quote none if"),
        (b"id,a\nx,1\ny,2 p\n", "", "pass --flagged keep to"),
        (b"id,k,a\nx,p,1\nx,,2\n", "--pivot k", "pass --pivot with"),
        (b"id,k,a\nx,p,1\nx,p,2\n", "--pivot k", "or --repeats to"),
        (b"just some words\n", "", "pass --separator if"),
        (b"x\n1.5\n2\n", "--label x", "pass --no-label if"),
        (b"id,a\nx,1\nx,2\n", "--series rows", "pass --label with a column of unique names"),
        (two_tables.as_bytes(), "", "pass --skip-rows 3 to read it, or --skip-rows 0 to"),
        (
            b"who,a\nAl,oops\nBo,2\n",
            "",
            "pass --na if it marks a missing cell, --ignore if the column is text, or --skip-rows if",
        ),
    ];
    for (file, flags, advice) in cases {
        std::fs::write(cluster.path("table.csv"), file).unwrap();
        let mut args = vec!["publish", "t", "table.csv"];
        args.extend(flags.split_whitespace());
        cluster.run(&args).fails(1, advice);
    }
}

#[test]
fn notes_and_errors_about_weights_name_flags_too() {
    let cluster = Cluster::start(2);
    cluster.write("table.csv", "2024-01;0,5\n2024-02;1,5\n");
    let published = cluster.run(&["publish", "t", "table.csv"]).ok();
    assert_contains(&published.stderr, "go by their numbers (see --header)\n");
    assert_contains(&published.stderr, "as the decimal mark (see --decimal-mark)\n");

    let sum = || cluster.run(&["sum", "t", "--weights", "weights.csv"]);
    cluster.write("weights.csv", "# ours\nseries,w\n2,1\n");
    assert_contains(sum().ok().stderr, "above the data (see --skip-rows)\n");
    cluster.write("weights.csv", "A;7,777\n");
    sum().fails(1, "pass --decimal-mark . or --decimal-mark ,\n");
}

#[tokio::test]
async fn a_sum_that_finds_no_series_names_a_command() {
    let cluster = Cluster::start(2);
    cluster.write("table.csv", "day,rye\nmon,1\n");
    cluster.run(&["publish", "prices", "table.csv"]).ok();
    cluster.publish("maps", &files([8])).await;

    let long = "x".repeat(100);
    let advice = format!("no series \"{long}…\"; list its series with `blindsum ls DATASET`\n");
    cluster.run(&["sum", "prices", &format!("{long}y=1")]).fails(1, &advice);
    cluster.run(&["sum", "maps", "f0=1"]).fails(1, "use `get` or `combine` on its files\n");

    let prices = cluster.client().table("prices").await.unwrap();
    assert_contains(prices.sum([("barley", 1)]).await.unwrap_err(), "`RemoteTable::series`");
}

#[test]
fn a_long_table_is_summed_with_a_broker_s_holdings() {
    let cluster = Cluster::start(2);
    cluster.write("long.csv", "day,crop,low,high\nmon,'rye',1,2 p\nmon,oats,3,40\ntue,rye,5,6\n");
    let publish = "publish t long.csv --pivot crop --value high --flagged keep --quote '";
    let run = |line: &str| cluster.run(&line.split(' ').collect::<Vec<_>>());
    run(publish).ok();

    cluster.write("lots.csv", "Symbol,Price,Weight\nrye,9,1\nhops,9,3\nrye,9,2\nmalt,9,2\n");
    let sum = |flags: &str| run(&format!("sum t --weights lots.csv{flags}"));
    sum("").fails(1, "pass --repeats");
    sum(" --repeats add --top 1").fails(1, "choose one with --value");
    let unknown = sum(" --repeats add").fails(1, "no series \"hops\", \"malt\";");
    assert_contains(unknown.stderr, "--unknown skip");
    let done = sum(" --repeats add --value Weight --unknown skip").ok();
    assert_eq!(done.stdout, b"day,Weight\nmon,6\ntue,18\n");
    assert_contains(&done.stderr, "left out 2 of the 3 weights");
    assert_contains(&done.stderr, "62.5%");
}

#[test]
fn a_sum_says_which_way_it_took_the_weights() {
    let cluster = Cluster::start(2);
    cluster.write("t.csv", "day,rye,oats\nmon,1,10\ntue,2,5\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    cluster.write("w.csv", "who,rye,oats\nAl,2,3\nBo,4,0\n");
    let sum = |flags: &[&str]| cluster.run(&[&["sum", "t", "--weights", "w.csv"], flags].concat());
    sum(&[]).fails(1, "--functions rows");
    let top = sum(&["--functions", "rows", "--top", "1"]).ok();
    assert_eq!(top.stdout, b"day,Al,Bo\nmon,32,4\n");
    assert_contains(top.stderr, "--top ranks by the first function, \"Al\"");
}
