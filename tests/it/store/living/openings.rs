//! What a new reader asks, and what it gets while a mirror lags.

use std::time::Duration;

use blindsum_sdk::{Client, Error, Warning};
use reqwest::Method;

use super::{Engine, Feed};
use crate::support::assert_contains;

/// The paths of the requests to the first replica since the last call.
fn paths(feed: &Feed) -> Vec<String> {
    feed.cluster.proxies[0].take().into_iter().map(|exchange| exchange.path).collect()
}

/// Makes unsigned versions on one replica, more than a short list has room for.
async fn bury(feed: &Feed, replica: usize, mark: &str) {
    for number in 0..20 {
        let path = format!("/datasets/feed/records/{mark}{number}");
        feed.cluster.replicas[replica].call(Method::PUT, &path, "").await.json();
    }
}

async fn open(client: &Client) -> blindsum_sdk::Digest {
    client.records("feed").await.unwrap().version()
}

#[tokio::test]
async fn a_first_signed_lookup_takes_two_requests_and_a_later_one_takes_one() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    bury(&feed, 0, "unsigned").await;
    paths(&feed);
    let records = feed.reader().build().unwrap().records("feed").await.unwrap().follow();
    let lookups = records.lookup_many(["key1"]).await.unwrap();
    assert_eq!(paths(&feed), ["/info", "/answer"]);
    assert!(lookups.report().setup_bytes <= 2 * 4096, "{}", lookups.report().setup_bytes);
    assert!(records.lookup("key2").await.unwrap().is_some());
    assert_eq!(paths(&feed), ["/answer"]);
}

#[tokio::test]
async fn a_version_beyond_the_short_lists_is_still_found() {
    let feed = Feed::start(Engine::Sqlite, 2, false).await;
    let client = feed.cluster.client();
    let common = feed.add(0..2, "common").await;
    bury(&feed, 0, "a").await;
    paths(&feed);
    assert_eq!(open(&client).await, common);
    assert_eq!(paths(&feed)[..2], ["/info", "/info"]);

    bury(&feed, 1, "b").await;
    assert_eq!(open(&client).await, common);
    assert!(paths(&feed).contains(&"/datasets/feed".into()));

    assert_eq!(client.records_at("feed", common).await.unwrap().version(), common);
    assert_eq!(client.complete_version("feed", &common.to_string()[..7]).await.unwrap(), common);
    assert_eq!(paths(&feed), ["/info", "/info"]);
}

#[tokio::test]
async fn a_replica_that_ignores_the_question_is_asked_as_before() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let version = feed.add(0..2, "new").await;
    for proxy in &feed.cluster.proxies {
        proxy.meddle(|exchange| {
            exchange.ignore_question();
        });
    }
    assert_eq!(feed.version().await, version);
}

#[tokio::test]
async fn a_new_reader_waits_for_a_mirror_and_never_falls_back_unasked() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let first = feed.version().await;
    let second = feed.add([0], "second").await;
    let error = feed.impatient_reader().records("feed").await.unwrap_err();
    assert!(matches!(error, Error::Unavailable { .. }), "{error}");
    assert_contains(error, &format!("lacks version {}", second.short()));

    let lenient = feed.reader().max_lag(Duration::from_secs(3600)).build().unwrap();
    let records = lenient.records("feed").await.unwrap();
    assert_eq!(records.version(), first);
    assert!(matches!(records.warnings(), [Warning::Behind(_)]));

    // The mirror skips the version that the reader met first.
    let patient = feed.reader().build().unwrap();
    let mirroring = async {
        tokio::time::sleep(Duration::from_millis(300)).await;
        let third = feed.add([0], "third").await;
        feed.mirror(third).await;
        third
    };
    let (opened, third) = tokio::join!(open(&patient), mirroring);
    assert_eq!(opened, third);
}
