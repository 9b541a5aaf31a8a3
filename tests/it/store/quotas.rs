//! A quota holds across nodes, restarts and backups, and renews only with the clock.

use blindsum_sdk::{Client, Replica as Address, records::Lookups};
use futures_util::future::join_all;

use crate::support::{Cluster, Database, Engine, Replica, assert_contains, eventually};

on_both_engines!(
    no_crowd_on_two_nodes_passes_a_quota_and_no_restart_renews_it,
    a_busy_token_is_debited_ahead_and_gets_back_what_it_did_not_spend,
    advances_neither_pass_a_quota_nor_cut_it_short,
);

/// A customer of a list of one key, which is sealed on a node of `db`.
struct Shop {
    cluster: Cluster,
    db: Database,
    token: String,
}

impl Shop {
    async fn open(engine: Engine, quota: &str) -> Self {
        let db = Database::new(engine);
        let mut cluster = Cluster::sealing();
        cluster.replicas[0] = db.serve(&["--seal-key", cluster.path("seal.key").to_str().unwrap()]);
        cluster.write("list", "k\n");
        cluster.run(&["publish", "d", "list", "--seal", "seal.key"]).ok();
        let token = db.run(&format!("token create --role read --quota {quota}")).ok().text().into();
        // The period then lies ahead of the clock, so midnight cannot end it during the test.
        db.sql("UPDATE tokens SET quota_period = 4102444800").await;
        Self { cluster, db, token }
    }

    fn other_node(&self) -> Replica {
        self.db.serve(&["--seal-key", self.cluster.path("seal.key").to_str().unwrap()])
    }

    async fn look_up(&self, node: &Replica, keys: usize) -> blindsum_sdk::Result<Lookups> {
        let own = Address::new(&node.url).token(&self.token);
        let client = Client::new([own, Address::new(&self.cluster.replicas[1].url)]).unwrap();
        client.records("d").await.unwrap().lookup_many(vec!["k"; keys]).await
    }

    async fn used(&self) -> u64 {
        self.db.number("max(quota_used)", "tokens").await
    }

    /// Looks keys up until more have been debited than that, and gives their number.
    async fn bring_about_an_advance(&self) -> u64 {
        let before = self.used().await;
        for keys in 1..=100 {
            self.look_up(&self.cluster.replicas[0], 1).await.unwrap();
            let debited = self.used().await - before;
            assert!((keys..2 * keys).contains(&debited), "{debited} for {keys} keys");
            if debited > keys {
                return keys;
            }
        }
        panic!("nothing was debited ahead");
    }
}

async fn no_crowd_on_two_nodes_passes_a_quota_and_no_restart_renews_it(engine: Engine) {
    let mut shop = Shop::open(engine, "10/day").await;
    let other_node = shop.other_node();
    assert_contains(shop.look_up(&other_node, 11).await.unwrap_err(), "look up fewer keys");
    let nodes = [&shop.cluster.replicas[0], &other_node];
    let outcomes = join_all((0..12).map(|n| shop.look_up(nodes[n % 2], 3))).await;
    assert_eq!(outcomes.iter().flatten().count(), 3);

    shop.cluster.replicas[0].stop("KILL");
    shop.cluster.replicas[0].resume();
    let node = &shop.cluster.replicas[0];
    let db = &shop.db;
    assert_contains(shop.look_up(node, 2).await.unwrap_err(), "quota of 10/day; it renews at 20");
    shop.look_up(node, 1).await.unwrap();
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
    shop.look_up(node, 10).await.unwrap();
}

async fn a_busy_token_is_debited_ahead_and_gets_back_what_it_did_not_spend(engine: Engine) {
    let mut shop = Shop::open(engine, "100000/day").await;
    let mut spent = shop.bring_about_an_advance().await;
    eventually(async || shop.used().await == spent).await;

    spent += shop.bring_about_an_advance().await;
    shop.cluster.replicas[0].stop("TERM");
    assert_eq!(shop.used().await, spent);

    // What was debited in one period is not given back in the next.
    shop.cluster.replicas[0].resume();
    shop.bring_about_an_advance().await;
    shop.db.sql("UPDATE tokens SET quota_period = quota_period + 86400, quota_used = 500").await;
    shop.cluster.replicas[0].stop("TERM");
    assert_eq!(shop.used().await, 500);
}

async fn advances_neither_pass_a_quota_nor_cut_it_short(engine: Engine) {
    let mut shop = Shop::open(engine, "300/day").await;
    let own = &shop.cluster.replicas[0];
    // An advance of 3 is spent whole and in part, and at the end no longer fits.
    for keys in [140, 1, 2, 1, 150, 4, 1, 1] {
        shop.look_up(own, keys).await.unwrap();
    }
    assert_contains(shop.look_up(own, 1).await.unwrap_err(), "quota of 300/day");
    assert_eq!(shop.used().await, 300);

    shop.db.sql("UPDATE tokens SET quota_used = 270").await;
    let mut other_node = shop.other_node();
    let outcomes = join_all((0..40).map(|n| shop.look_up([own, &other_node][n % 2], 1))).await;
    let served = outcomes.iter().flatten().count() as u64;
    assert!((27..=30).contains(&served), "{served}");
    other_node.stop("TERM");
    shop.cluster.replicas[0].stop("TERM");
    assert_eq!(shop.used().await, 270 + served);
}
