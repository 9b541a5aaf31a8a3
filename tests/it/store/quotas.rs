//! A quota holds across nodes, restarts and backups, and renews only with the clock.

use blindsum_sdk::{Client, Replica as Address};
use futures_util::future::join_all;

use crate::support::{Cluster, Database, Engine, Replica, assert_contains};

on_both_engines!(no_crowd_on_two_nodes_passes_a_quota_and_no_restart_renews_it);

async fn no_crowd_on_two_nodes_passes_a_quota_and_no_restart_renews_it(engine: Engine) {
    let db = Database::new(engine);
    let mut cluster = Cluster::sealing();
    let key = cluster.path("seal.key").display().to_string();
    cluster.replicas[0] = db.serve(&["--seal-key", &key]);
    let other_node = db.serve(&["--seal-key", &key]);
    cluster.write("list", "k\n");
    cluster.run(&["publish", "d", "list", "--seal", "seal.key"]).ok();
    let token = db.run("token create --role read --quota 10/day").ok();
    // The period then lies ahead of the clock, so midnight cannot end it during the test.
    db.sql("UPDATE tokens SET quota_period = 4102444800").await;

    let mirror = cluster.replicas[1].url.clone();
    let look_up = async |node: &Replica, keys: usize| {
        let client =
            Client::new([Address::new(&node.url).token(token.text()), Address::new(&mirror)]);
        client.unwrap().records("d").await.unwrap().lookup_many(vec!["k"; keys]).await
    };
    assert_contains(look_up(&other_node, 11).await.unwrap_err(), "look up fewer keys");
    let nodes = [&cluster.replicas[0], &other_node];
    let outcomes = join_all((0..12).map(|n| look_up(nodes[n % 2], 3))).await;
    assert_eq!(outcomes.iter().flatten().count(), 3);

    cluster.replicas[0].stop("KILL");
    cluster.replicas[0].resume();
    let node = &cluster.replicas[0];
    assert_contains(look_up(node, 2).await.unwrap_err(), "quota of 10/day; it renews at 20");
    look_up(node, 1).await.unwrap();
    assert_contains(db.run("token list").ok().text(), "10 of 10/day");
    assert_contains(node.get("/admin/tokens").await.text(), "10 of 10/day");
    let metrics = node.get("/metrics").await.text();
    assert!(
        metrics
            .lines()
            .any(|line| line.starts_with("blindsum_quota_used_elements") && line.ends_with(" 10"))
    );
    assert_contains(metrics, "blindsum_unseal_elements_total{dataset=\"d\",status=\"429\"} 2");

    let copy = Database::new(Engine::Sqlite);
    db.run(&format!("backup {}", copy.location)).ok();
    assert_contains(copy.run("token list").ok().text(), "10 of 10/day");
    db.sql("UPDATE tokens SET quota_period = 86400").await;
    look_up(node, 10).await.unwrap();
}
