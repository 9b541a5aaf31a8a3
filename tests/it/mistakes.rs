//! A name or a weight that does not fit the version shows to no replica.

use std::time::Duration;

use blindsum_sdk::{Client, Error};

use crate::support::{Cluster, Moment, Tap, files, run, traffic};

/// Runs each line, which must end as it says, and checks that the replicas see the same of all.
#[track_caller]
fn assert_alike(cluster: &Cluster, lines: &[(&str, Option<&str>)]) {
    let seen = |&(line, error): &(&str, Option<&str>)| {
        let _ = std::fs::remove_dir_all(cluster.path(".cache"));
        traffic(cluster);
        let ran = run(cluster.command().args(line.split(' ')));
        match error {
            Some(error) => assert!(ran.fails(1, error).stdout.is_empty()),
            None => drop(ran.ok()),
        }
        traffic(cluster)
    };
    let first = seen(&lines[0]);
    assert!(first[1].iter().any(|seen| seen.0 == "/answer"));
    for line in &lines[1..] {
        assert_eq!(seen(line), first, "{}", line.0);
    }
}

#[tokio::test]
async fn a_wrong_name_or_a_file_past_the_size_costs_the_same_traffic() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([10, 3000, 50_000])).await;
    let unknown = Some("there is no file");
    assert_alike(&cluster, &[("get d f0", None), ("get d f9", unknown), ("get d f2", None)]);
    assert_alike(&cluster, &[("get d f0 f1 -o out", None), ("get d f0 nothing -o out", unknown)]);
    assert_alike(
        &cluster,
        &[
            ("get d f0 --up-to 4kB", None),
            ("get d f2 --up-to 4kB", Some("give --up-to a larger size")),
            ("get d f9 --up-to 4kB", unknown),
        ],
    );
    assert_alike(&cluster, &[("combine d f0=3 f1", None), ("combine d f0=3 f9", unknown)]);

    cluster.write("symbols/a", [1, 2]);
    cluster.run(&["publish", "s", "symbols", "--field", "gf3"]).ok();
    assert_alike(&cluster, &[("combine s a=2", None), ("combine s a=3", Some("use 0 to 2"))]);
}

#[tokio::test]
async fn zero_coefficients_cost_the_same_traffic_whether_or_not_their_names_are_listed() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([10, 20])).await;
    let dataset = cluster.client().dataset("d").await.unwrap();
    traffic(&cluster);
    assert!(matches!(dataset.combine([("f9", 0)]).await, Err(Error::UnknownFile { .. })));
    let of_unlisted = traffic(&cluster);
    assert!(matches!(dataset.combine([("f0", 0)]).await, Err(Error::ZeroFunction)));
    assert_eq!(traffic(&cluster), of_unlisted);
}

#[test]
fn a_wrong_series_or_too_large_a_weight_costs_the_same_traffic() {
    let cluster = Cluster::start(2).proxied();
    cluster.write("t.csv", "day,rye,oats\nmon,1.5,10\ntue,-2,0.25\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    for flags in ["", " --verify"] {
        let right = format!("sum t rye=1 oats=2{flags}");
        let wrong = format!("sum t rye=1 barley=2{flags}");
        let large = format!("sum t rye=1e37 oats=2{flags}");
        let lines = [(&*right, None), (&*wrong, Some("no series")), (&*large, Some("overflow"))];
        assert_alike(&cluster, &lines);
    }
}

#[test]
fn a_wrong_label_costs_the_traffic_of_an_open_end() {
    let cluster = Cluster::start(2).proxied();
    cluster.write("t.csv", "day,rye\nmon,1\ntue,2\nwed,3\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    assert_alike(
        &cluster,
        &[
            ("sum t rye=1 --from mon --to tue", None),
            ("sum t rye=1 --from sun --to tue", Some("no row \"sun\"")),
            ("sum t rye=1 --from wed --to tue", Some("swap them")),
            ("sum t rye=1 --last 2 --to sun", Some("no row \"sun\"")),
            ("sum t hops=1 --to tue", Some("no series")),
        ],
    );
}

#[test]
fn weights_that_are_left_out_cost_the_same_traffic() {
    let cluster = Cluster::start(2).proxied();
    cluster.write("t.csv", "day,rye,oats\nmon,1.5,10\ntue,-2,0.25\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    cluster.write("blank.csv", "series,w\nrye,1\noats,--\n");
    assert_alike(
        &cluster,
        &[
            ("sum t rye=1 oats=2", None),
            ("sum t rye=1 barley=2 hops=3 --unknown skip", None),
            ("sum t barley=2 --unknown skip", Some("no weight other than zero")),
            ("sum t --weights blank.csv --unknown skip", Some("the weight of \"oats\"")),
        ],
    );
}

#[tokio::test]
async fn a_mistake_that_needs_no_manifest_contacts_nobody() {
    let cluster = Cluster::start(2).proxied();
    for line in
        ["get d a a -o out", "get d a a/b -o out", "combine d a=0", "combine d a=256", "sum t a=0"]
    {
        assert_eq!(run(cluster.command().args(line.split(' '))).code, Some(1), "{line}");
        assert_eq!(traffic(&cluster), [[], []], "{line}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn connections_close_with_the_last_answer_if_they_are_not_kept() {
    let cluster = Cluster::start(2);
    let all = files([10, 20]);
    cluster.publish("d", &all).await;
    let tap = Tap::start(&cluster.replicas[0].url);
    let builder = Client::builder().replicas([&tap.url, &cluster.replicas[1].url]);
    let dataset = builder.keep_connections(false).build().unwrap().dataset("d").await.unwrap();

    assert!(matches!(dataset.get("f9").await, Err(Error::UnknownFile { suggestion: None, .. })));
    // The client lives on, and would keep an idle connection for twice as long as this.
    let moments = tap.until_closed(Duration::from_secs(5)).unwrap();
    assert_eq!(moments.last().unwrap().0, Moment::HungUp);
    assert_eq!(dataset.get("f1").await.unwrap(), all[1].1);
}

#[tokio::test]
async fn a_replica_that_fails_gives_one_error_whether_or_not_a_name_is_listed() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([10, 20])).await;
    cluster.write("t.csv", "day,a,b\nmon,1,2\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    cluster.proxies[1].meddle_with_answers(|_, exchange| exchange.status = 500);
    for line in
        ["get d f0", "get d f9", "combine d f0=3", "combine d f9=3", "sum t a=1", "sum t z=1"]
    {
        run(cluster.command().args(line.split(' '))).fails(1, "fewer than the 2 replicas");
    }
}
