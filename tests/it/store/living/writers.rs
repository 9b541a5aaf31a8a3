//! Writers who meet, and writers who are killed.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;
use tokio::sync::Notify;

use super::{Engine, Feed, first_keys, list};
use crate::support::assert_contains;

on_both_engines!(
    writers_at_once_lose_no_change,
    a_rerun_finishes_an_update_that_was_killed_at_any_step
);

async fn writers_at_once_lose_no_change(engine: Engine) {
    for is_signed in [true, false] {
        let feed = Feed::start(engine, 2, is_signed).await;
        let key = |writer: usize, round: usize| format!("{writer}-{round}");
        let write = async |writer| {
            for round in 0..3 {
                // Writers need not name the replicas in one order.
                feed.add([writer % 2, 1 - writer % 2], &key(writer, round)).await;
            }
        };
        join_all((0..3).map(write)).await;
        let added = (0..9).map(|n| key(n / 3, n % 3));
        assert_eq!(feed.version().await, list(first_keys().chain(added)).version());
    }
}

/// Runs an update that adds `key`, and drops it once the replicas have carried out `steps` requests.
/// It gives whether the update came to its end first.
async fn run_until(feed: &Feed, key: &str, steps: usize) -> bool {
    let done = Arc::new(AtomicUsize::new(0));
    let killed = Arc::new(Notify::new());
    for proxy in &feed.cluster.proxies {
        let done = done.clone();
        let killed = killed.clone();
        proxy.meddle(move |exchange| {
            exchange.hang = done.fetch_add(1, Ordering::SeqCst) + 1 >= steps;
            if exchange.hang {
                killed.notify_one();
            }
        });
    }
    let has_ended = tokio::select! {
        _ = feed.add(0..2, key) => true,
        () = killed.notified() => false,
    };
    feed.cluster.proxies.iter().for_each(|proxy| proxy.meddle(|_| {}));
    has_ended
}

async fn a_rerun_finishes_an_update_that_was_killed_at_any_step(engine: Engine) {
    for is_signed in [true, false] {
        let feed = Feed::start(engine, 2, is_signed).await;
        let mut keys: Vec<_> = first_keys().collect();
        for steps in 1.. {
            let before = list(&keys).version();
            keys.push(format!("step{steps}"));
            let after = list(&keys).version();
            if run_until(&feed, keys.last().unwrap(), steps).await {
                assert!(steps > 12, "an update has more steps than {steps}");
                break;
            }
            let meanwhile = feed.reader().build().unwrap().records("feed").await.unwrap();
            assert!([before, after].contains(&meanwhile.version()), "step {steps}");
            feed.add(0..2, keys.last().unwrap()).await;
            assert_eq!(feed.version().await, after, "step {steps}");
        }
    }
}

#[tokio::test]
async fn a_stray_edit_blocks_no_signed_update_and_is_never_signed() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    for replica in &feed.cluster.replicas {
        replica.call(Method::PUT, "/datasets/feed/records/stray", "").await.json();
    }
    feed.add(0..2, "new").await;
    assert_eq!(feed.version().await, list(first_keys().chain(["new".into()])).version());
}

#[tokio::test]
async fn without_a_key_a_version_that_one_replica_holds_is_not_overwritten() {
    let feed = Feed::start(Engine::Sqlite, 2, false).await;
    let ahead = feed.add([0], "first").await;
    let error = feed.cluster.client().update("feed", &feed.adding("second")).await.unwrap_err();
    assert_contains(error, &format!("is at version {}, which too few", ahead.short()));
}

#[tokio::test]
async fn one_replica_that_heeds_conditions_is_needed_and_is_enough() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let make_old = |replica: usize| {
        feed.cluster.proxies[replica].meddle(|exchange| {
            exchange.change_info(|opening| {
                opening["abilities"] = json!(["records", "split", "statements"]);
                opening.as_object_mut().unwrap().remove("dataset");
            });
        });
    };
    make_old(0);
    assert_eq!(feed.add(0..2, "new").await, feed.version().await);
    make_old(1);
    let error = feed.cluster.client().update("feed", &feed.adding("next")).await.unwrap_err();
    assert_contains(error, "have one upgraded, or publish the whole list");
}
