//! Connections to PostgreSQL that go silent, and a node that hangs.

use std::{cell::Cell, time::Duration};

use futures_util::future::join_all;
use reqwest::Method;
use sqlx::{Connection, Executor, PgConnection};
use tokio::{
    task::spawn_blocking,
    time::{sleep, timeout},
};

use super::{
    Deployment,
    relay::{Event, Relay},
};
use crate::support::{Database, Engine, Replica, Reply, assert_contains, blindsum, run};

/// What docs/scaling.md promises.
const RECOVERY: Duration = Duration::from_secs(60);

/// The size of a node's pool of readers.
const READERS: u64 = 12;

/// Longer than the three inquiries after which a statement is given up.
const PAST_ALL_DOUBT: Duration = Duration::from_secs(18);

/// The host and port of its server.
fn server_of(db: &Database) -> &str {
    db.location.split(['@', '/']).nth(3).unwrap()
}

fn location_through(relay: &Relay, db: &Database) -> String {
    db.location.replace(server_of(db), &relay.address.to_string())
}

async fn relayed() -> (Database, Relay, Replica) {
    let db = Database::new(Engine::Postgres);
    let relay = Relay::start(server_of(&db).into()).await;
    let node = Replica::start(&["--db", &location_through(&relay, &db)]);
    (db, relay, node)
}

/// Keeps every statement about versions waiting, until the result is dropped.
async fn lock_versions(db: &Database) -> PgConnection {
    let mut holder = PgConnection::connect(&db.location).await.unwrap();
    holder.execute("BEGIN; LOCK TABLE versions").await.unwrap();
    holder
}

async fn until_waiting(db: &Database, statements: u64) {
    let waiting = async {
        while db.number("count(*)", "pg_locks WHERE NOT granted").await < statements {
            sleep(Duration::from_millis(50)).await;
        }
    };
    timeout(Duration::from_secs(120), waiting).await.expect("too few statements wait");
}

/// Has every reader of `node` in the middle of a statement when `event` comes. Gives their replies.
async fn catch_readers(db: &Database, node: &Replica, event: impl FnOnce()) -> Vec<Reply> {
    let lock = lock_versions(db).await;
    let has_come = Cell::new(false);
    // On a busy machine, a request may be refused before it gets a connection.
    let ask = async |_| loop {
        let reply = node.get("/datasets").await;
        if has_come.get() {
            break reply;
        }
    };
    let release = async {
        until_waiting(db, READERS).await;
        event();
        has_come.set(true);
        drop(lock);
    };
    let replies = join_all((0..READERS).map(&ask));
    let bounded = async {
        release.await;
        sleep(RECOVERY).await;
    };
    tokio::select! {
        replies = replies => replies,
        () = bounded => panic!("the node is stuck"),
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_node_recovers_from_a_silent_failover() {
    let (db, relay, node) = relayed().await;
    node.call(Method::PUT, "/datasets/d/files/f", "before").await.json();
    let recovery = async {
        for reply in catch_readers(&db, &node, || relay.suffer(Event::FailOver)).await {
            reply.refused(503, "out of reach");
        }
        while node.get("/ready").await.status != 200 {}
        // The writers were idle.
        node.call(Method::PUT, "/datasets/d/files/f", "after").await.json();
    };
    timeout(RECOVERY, recovery).await.expect("the node is stuck");
    assert_eq!(node.get("/datasets/d/files/f").await.text(), "after");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn idle_connections_that_went_silent_are_dropped_together() {
    let (db, relay, node) = relayed().await;
    catch_readers(&db, &node, || {}).await;
    // A connection is pinged on its way back to the pool.
    sleep(Duration::from_millis(500)).await;
    relay.suffer(Event::FailOver);
    // The first request succeeds unless the machine is busy. To try each connection would fail four.
    let mut tries = 0..2;
    while timeout(RECOVERY, node.get("/datasets")).await.expect("the node is stuck").status != 200 {
        assert!(tries.next().is_some(), "it tries each connection in turn");
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_node_gives_up_on_a_stalled_link_and_a_command_waits_for_it() {
    let (db, relay, node) = relayed().await;
    let lock = lock_versions(&db).await;
    let mut check = blindsum(db.folder.path());
    check.args(["check", "--db", &location_through(&relay, &db)]);
    let checking = spawn_blocking(move || run(&mut check));
    until_waiting(&db, 1).await;
    let stall = async {
        until_waiting(&db, 2).await;
        relay.suffer(Event::Stall);
        drop(lock);
        sleep(PAST_ALL_DOUBT).await;
    };
    let (reply, ()) = tokio::join!(timeout(RECOVERY, node.get("/datasets")), stall);
    reply.expect("the node is stuck").refused(503, "gone silent");
    relay.suffer(Event::Resume);
    checking.await.unwrap().ok();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_long_wait_for_a_lock_is_not_taken_for_silence() {
    let db = Database::new(Engine::Postgres);
    let node = db.serve(&[]);
    let lock = lock_versions(&db).await;
    let release = async {
        until_waiting(&db, 1).await;
        sleep(PAST_ALL_DOUBT).await;
        drop(lock);
    };
    tokio::join!(node.get("/datasets"), release).0.json();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_node_without_its_database_says_so_gives_metrics_and_stops() {
    let (db, relay, mut node) = relayed().await;
    let [scraper, idle, revoked] = [(); 3].map(|()| db.run("token create --role monitor").ok());
    let scrape = async |token: &str| {
        Reply::to(node.request(Method::GET, "/metrics").bearer_auth(token)).await
    };
    node.get("/ready").await.json();
    assert_contains(scrape(scraper.text()).await.text(), "\nblindsum_database_up 1\n");
    assert_eq!(scrape(revoked.text()).await.status, 200);
    let id = blindsum_core::Digest::of(revoked.text().as_bytes()).short();
    db.run(&format!("token revoke {id}")).ok();
    scrape(revoked.text()).await.refused(401, "revoked");

    relay.suffer(Event::Vanish);
    let (ready, known, unknown, refused) = tokio::join!(
        node.get("/ready"),
        scrape(scraper.text()),
        scrape(idle.text()),
        scrape(revoked.text()),
    );
    for reply in [ready, unknown, refused] {
        reply.refused(503, "out of reach");
    }
    assert_contains(known.text(), "\nblindsum_database_up 0\n");
    assert!(!known.text().contains("blindsum_datasets"));
    node.get("/health").await.json();

    // This leaves a record for the log, which cannot be written.
    node.call(Method::POST, "/answer", "{}").await;
    let stopping = spawn_blocking(move || node.stop("TERM"));
    assert!(timeout(RECOVERY, stopping).await.expect("it ignores SIGTERM").unwrap().success());
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn the_balancer_passes_over_a_node_that_hangs() {
    let deployment = Deployment::start(&[]);
    let content = deployment.stock(4).await;
    let fetch = async || deployment.client().dataset("d").await?.get("f0").await;
    assert!(fetch().await.unwrap() == content);
    let pages = join_all(deployment.nodes.iter().map(|node| node.get("/metrics"))).await;
    let has_stripes = |page: &Reply| !page.text().contains("\nblindsum_rows_total 0\n");
    deployment.nodes[pages.iter().position(has_stripes).unwrap()].signal("STOP");

    assert!(fetch().await.unwrap() == content);
    // Each node's turn comes, and none takes the 30 seconds that a query is given.
    let http = deployment.http();
    for _ in 0..3 {
        let info = http.get(format!("{}/info", deployment.nginx.url));
        assert_eq!(Reply::to(info.timeout(Duration::from_secs(25))).await.status, 200);
    }
}
