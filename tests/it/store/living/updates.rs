//! An update gives what a full publish would.

use std::collections::BTreeMap;

use blindsum_sdk::records::{Builder, Options, Records, Update};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{Engine, Feed, first_keys, list};
use crate::support::assert_contains;

on_both_engines!(
    random_updates_give_the_ids_of_full_publishes,
    a_replica_that_is_behind_catches_up
);

type Model = BTreeMap<String, Vec<[String; 2]>>;

fn records_of(model: &Model) -> Records {
    let mut options = Options::default();
    options.buckets = Some(8);
    options.salt = "pepper".into();
    let mut builder = Builder::with_columns(["a", "b"], &options).unwrap();
    for (key, values) in model {
        values.iter().for_each(|cells| builder.add(key, cells).unwrap());
    }
    builder.finish().unwrap()
}

async fn random_updates_give_the_ids_of_full_publishes(engine: Engine) {
    let feed = Feed::start(engine, 2, false).await;
    let client = feed.cluster.client();
    let mut model = Model::from([("stays".into(), vec![["x".into(), "y".into()]])]);
    client.publish_records("d", records_of(&model)).await.unwrap();

    let mut random = StdRng::seed_from_u64(1);
    for round in 0..12 {
        let mut update = Update::new();
        for number in (0..30).filter(|number| (number + round) % 3 != 0) {
            // The header counts keys by their case and their spaces.
            let key = format!("{}{number}", ["key", "KEY", " 1", ""][number % 4]);
            if random.random_ratio(1, 3) {
                update.remove(&key);
                model.remove(&key);
                continue;
            }
            // Some values repeat, and a few make a bucket of several chunks.
            let length = if random.random_ratio(1, 40) { 300_000 } else { 1 };
            let mut value = || [random.random_range(0..3).to_string(), "v".repeat(length)];
            let values = vec![value(), value(), value()];
            values.iter().for_each(|cells| _ = update.add(&key, cells));
            model.insert(key, values);
        }
        let published = client.update("d", &update).await.unwrap();
        assert_eq!(published.version, records_of(&model).version(), "round {round}");
    }
    let records = client.records("d").await.unwrap();
    assert_eq!(records.lookup_many(model.keys()).await.unwrap().found(), model.len());
}

async fn a_replica_that_is_behind_catches_up(engine: Engine) {
    for is_signed in [true, false] {
        let feed = Feed::start(engine, 3, is_signed).await;
        feed.add([1, 2], "missed").await;
        let version = feed.add(0..3, "new").await;
        assert_eq!(version, list(first_keys().chain(["missed".into(), "new".into()])).version());
        assert_eq!(feed.version().await, version);
    }
}

#[tokio::test]
async fn an_update_sends_only_its_buckets_and_their_pages() {
    let feed = Feed::start(Engine::Sqlite, 2, false).await;
    let client = feed.cluster.client();
    let keys = (0..20_000).map(|n| format!("key{n}"));
    let whole = client.publish_records("d", Records::from_keys(keys).unwrap()).await.unwrap();
    let updated = client.update("d", &feed.adding("new")).await.unwrap();
    assert!(updated.sent_bytes < 4000, "{} of {}", updated.sent_bytes, whole.sent_bytes);

    // The next update has the index of its base at hand.
    feed.cluster.proxies[0].take();
    client.update("d", &feed.adding("next")).await.unwrap();
    let fetches = feed.cluster.proxies[0].take().into_iter().filter(|seen| seen.path == "/chunks");
    assert!(fetches.map(|seen| seen.reply.len()).sum::<usize>() < 1000);
}

#[tokio::test]
async fn a_mistaken_update_changes_nothing() {
    let feed = Feed::start(Engine::Sqlite, 2, false).await;
    let client = feed.cluster.client();
    feed.cluster.publish("folder", &[("f".into(), vec![1])]).await;
    let refusal =
        async |dataset, update: &Update| client.update(dataset, update).await.unwrap_err();

    assert_contains(refusal("feed", feed.adding("a").remove("a")).await, "both added and removed");
    assert_contains(refusal("feed", Update::new().add("a", ["x"])).await, "has 1 cells; give 0");
    assert_contains(refusal("feed", &feed.adding("")).await, "a key is empty");
    assert_contains(refusal("folder", &feed.adding("a")).await, "holds no records");
    assert_contains(refusal("absent", &feed.adding("a")).await, "there is no dataset");

    let mut half = Update::new();
    first_keys().take(100).for_each(|key| _ = half.remove(&key));
    assert_contains(refusal("feed", half.max_removed(0.49)).await, "remove 100 of 200, or 50.0%");
    assert_eq!(feed.version().await, list(first_keys()).version());
    assert_eq!(client.update("feed", half.max_removed(0.5)).await.unwrap().files, 100);
}
