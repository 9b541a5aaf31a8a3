//! Handles that keep up with a list, or say that they cannot.

use std::time::Duration;

use blindsum_sdk::{Error, Files, Following, RemoteRecords, Warning, table::Table};
use futures_util::future::join_all;
use reqwest::Method;

use super::{Engine, Feed};
use crate::support::assert_contains;

on_both_engines!(a_frozen_mirror_gives_followers_an_error_after_the_lag);

/// A follower that checks before every call.
async fn follower(feed: &Feed) -> Following<RemoteRecords> {
    feed.reader().build().unwrap().records("feed").await.unwrap().follow().every(Duration::ZERO)
}

async fn a_frozen_mirror_gives_followers_an_error_after_the_lag(engine: Engine) {
    for is_signed in [true, false] {
        let feed = Feed::start(engine, 2, is_signed).await;
        let lenient = follower(&feed).await;
        let strict = lenient.clone().max_lag(Duration::from_millis(200));
        feed.add(0..2, "first").await;
        assert!(strict.lookup("first").await.unwrap().is_some());

        let second = feed.add([0], "second").await;
        let lookups = lenient.lookup_many(["second"]).await.unwrap();
        assert_eq!(lookups.found(), 0);
        assert!(matches!(lookups.report().warnings.last(), Some(Warning::Behind(_))));
        tokio::time::sleep(Duration::from_millis(250)).await;
        let error = strict.lookup("second").await.unwrap_err();
        assert!(matches!(error, Error::Stale { .. }), "{error}");

        feed.mirror(second).await;
        let lookups = strict.lookup_many(["second"]).await.unwrap();
        assert_eq!((lookups.found(), &lookups.report().warnings[..]), (1, &[][..]));
    }
}

#[tokio::test]
async fn calls_share_a_check_and_no_result_starts_one() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let checks =
        || feed.cluster.proxies[0].take().iter().filter(|seen| seen.path == "/info").count();
    let pinned = feed.reader().build().unwrap().records_at("feed", feed.version().await).await;
    let follower = pinned.unwrap().follow().every(Duration::from_secs(3600));
    feed.add(0..2, "new").await;
    checks();

    // A pinned version has never been checked, so the first call does that.
    let found = join_all((0..8).map(|_| follower.lookup("new"))).await;
    assert!(found.into_iter().all(|values| values.unwrap().is_some()));
    assert_eq!(checks(), 1);

    assert!(follower.lookup("absent").await.unwrap().is_none());
    feed.cluster.proxies[0].meddle_with_answers(|_, exchange| exchange.reply[0] ^= 1);
    assert!(matches!(follower.lookup("new").await, Err(Error::Unverified)));
    assert!(matches!(follower.lookup("new").await, Err(Error::Unverified)));
    assert_eq!(checks(), 0);
}

#[tokio::test]
async fn a_follower_never_goes_back_when_a_replica_drops_its_version() {
    let feed = Feed::start(Engine::Sqlite, 2, false).await;
    let first = feed.version().await;
    let second = feed.add(0..2, "second").await;
    let follower = follower(&feed).await;
    for replica in [1, 0] {
        feed.cluster
            .builder_for([replica])
            .build()
            .unwrap()
            .sync("feed", Some(first))
            .await
            .unwrap();
        let path = format!("/datasets/feed/versions/{second}");
        assert_eq!(
            feed.cluster.replicas[replica].call(Method::DELETE, &path, "").await.status,
            204
        );

        assert_eq!(follower.current().await.unwrap().version(), second);
        let error = follower.clone().max_lag(Duration::ZERO).lookup("second").await.unwrap_err();
        assert_contains(error, &format!("has gone back from version {}", second.short()));
    }
}

#[tokio::test]
async fn a_follower_stops_at_once_when_two_addresses_become_one_replica() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let follower = follower(&feed).await;
    for proxy in &feed.cluster.proxies {
        proxy.meddle(|exchange| exchange.change_info(|info| info["replica"] = "one".into()));
    }
    assert!(matches!(follower.lookup("key1").await, Err(Error::SameReplica { .. })));
}

#[tokio::test]
async fn folders_and_tables_are_followed_with_their_settings() {
    let feed = Feed::start(Engine::Sqlite, 2, false).await;
    let client = feed.cluster.client();
    let publish = async |number: i64| {
        let files = [("f", number.to_string()), ("long", "x".repeat(99))];
        client.publish("f", Files::from_iter(files)).await.unwrap();
        let mut table = Table::new("row", ["0"]);
        table.add(format!("series{number}"), [number]).unwrap();
        client.publish_table("t", table).await.unwrap();
    };
    publish(1).await;
    let folder = client.dataset("f").await.unwrap().up_to(9).follow().every(Duration::ZERO);
    let table = client.table("t").await.unwrap().verify(true).follow().every(Duration::ZERO);
    table.sum([("series1", 1)]).await.unwrap();
    publish(2).await;

    assert_eq!(folder.get("f").await.unwrap(), b"2");
    assert_contains(folder.get("long").await.unwrap_err(), "which is over 9");
    let weights = blindsum_sdk::table::Weights::new([("series2", 3)]).unwrap();
    let (sums, report) = table.compute(vec![weights]).await.unwrap();
    assert_eq!(sums.get("0").unwrap().to_string(), "6");
    assert_eq!(report.functions, 2);
}
