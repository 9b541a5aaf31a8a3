//! Nothing that an operator makes up is ever signed.

use std::time::Duration;

use blindsum_core::{
    Digest,
    upload::{Outline, parse_chunks, put_chunk},
};
use blindsum_sdk::{Distrust, Error, SigningKey, Statement};
use reqwest::Method;
use serde_json::json;

use super::{Engine, Feed, first_keys, list};
use crate::support::{Exchange, assert_contains};

on_both_engines!(
    a_forged_bucket_or_index_is_never_built_on,
    a_forged_or_old_base_is_never_signed_afresh
);

async fn statements(feed: &Feed) -> Vec<Statement> {
    feed.cluster.proxies.iter().for_each(|proxy| proxy.meddle(|_| {}));
    feed.cluster.client().statements("feed").await.unwrap()
}

/// The outline of `version`, and the content of the two pages of its index.
async fn index_of(feed: &Feed, version: Digest) -> (Outline, Vec<u8>) {
    let replica = &feed.cluster.replicas[0];
    let outline = replica.get(&format!("/datasets/feed/versions/{version}/outline")).await.json();
    let batch = replica.call(Method::POST, "/chunks", outline["index"].to_string()).await.body;
    let pages = parse_chunks(&batch).unwrap();
    (
        serde_json::from_value(outline).unwrap(),
        pages.iter().flat_map(|page| page.1).copied().collect(),
    )
}

/// Has a replica offer `index`, as one page, in place of the true one.
fn offering(outline: &Outline, index: Vec<u8>) -> impl Fn(&mut Exchange) + Send + use<> {
    let page = Digest::of(&index);
    let forged = json!({"version": outline.version, "manifest": outline.manifest, "index": [page]});
    move |exchange| {
        if exchange.path.ends_with("/outline") {
            exchange.reply = forged.to_string().into();
        } else if exchange.request == json!([page]).to_string() {
            exchange.status = 200;
            exchange.reply.clear();
            put_chunk(&mut exchange.reply, page, &index);
        }
    }
}

async fn a_forged_bucket_or_index_is_never_built_on(engine: Engine) {
    let feed = Feed::start(engine, 2, true).await;
    let signed = statements(&feed).await;
    let (outline, index) = index_of(&feed, signed[0].version()).await;
    let bucket = blindsum_core::internal::records::Keying::new("", false).hash("new").0.bucket(6);
    let alone = feed.cluster.builder_for([0]).build().unwrap();
    let refusal = async || alone.update("feed", &feed.adding("new")).await.unwrap_err();

    // A bucket's hash is bound by the id.
    let mut other_hash = index.clone();
    other_hash[40 * bucket + 8] ^= 1;
    feed.cluster.proxies[0].meddle(offering(&outline, other_hash));
    assert_contains(refusal().await, "described another version");

    // Its number of keys is bound only in the sum.
    let mut moved_count = index.clone();
    moved_count[40 * bucket + 4] += 1;
    let other = (0..64).find(|&other| other != bucket && index[40 * other + 4] > 0).unwrap();
    moved_count[40 * other + 4] -= 1;
    feed.cluster.proxies[0].meddle(offering(&outline, moved_count.clone()));
    assert_contains(refusal().await, "an index that does not match its buckets");

    let wanted = json!([Digest::from_bytes(index[40 * bucket + 8..][..32].try_into().unwrap())]);
    feed.cluster.proxies[0].meddle(move |exchange| {
        if exchange.request == wanted.to_string() {
            *exchange.reply.last_mut().unwrap() ^= 1;
        }
    });
    assert_contains(refusal().await, "do not match their hashes");
    assert_eq!(statements(&feed).await, signed);

    // An honest replica beside it is enough to go on.
    feed.cluster.proxies[0].meddle(offering(&outline, moved_count));
    assert_eq!(feed.add(0..2, "new").await, list(first_keys().chain(["new".into()])).version());
}

async fn a_forged_or_old_base_is_never_signed_afresh(engine: Engine) {
    let feed = Feed::start(engine, 2, true).await;
    let key = feed.signing_key().unwrap();
    let old = statements(&feed).await.remove(0);
    let publisher =
        || feed.cluster.builder().state_folder(feed.cluster.path("state")).build().unwrap();
    publisher().update("feed", &feed.adding("new")).await.unwrap();
    let signed = statements(&feed).await;

    let distrust = async |client: blindsum_sdk::Client, shown: Statement| {
        for proxy in &feed.cluster.proxies {
            let notes = json!([shown]);
            proxy.meddle(move |exchange| {
                exchange.change_info(|opening| opening["dataset"]["statements"] = notes.clone());
            });
        }
        match client.update("feed", &feed.adding("next")).await {
            Err(Error::Untrusted { distrust, .. }) => distrust,
            other => panic!("{other:?}"),
        }
    };
    let statement =
        |key, expires| Statement::sign(key, "feed", old.version(), 1 << 50, expires).unwrap();
    let made_up = SigningKey::generate().unwrap();
    assert_eq!(distrust(publisher(), statement(&made_up, None)).await, Distrust::Unsigned);
    assert_eq!(distrust(publisher(), old.clone()).await, Distrust::RolledBack);
    assert_eq!(distrust(feed.cluster.client(), statement(&key, Some(1))).await, Distrust::Expired);
    assert_eq!(statements(&feed).await, signed);
}

#[tokio::test]
async fn a_publisher_builds_on_its_own_expired_statement_and_keeps_the_expiry() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let key = || feed.signing_key().unwrap();
    let publisher = feed.cluster.client();
    publisher.sign("feed", feed.version().await, &key(), Some(Duration::ZERO)).await.unwrap();

    let mut update = feed.adding("new");
    assert_contains(publisher.update("feed", &update).await.unwrap_err(), "and so must the next");
    update.sign(key(), Some(Duration::from_secs(60)));
    assert_eq!(publisher.update("feed", &update).await.unwrap().version, feed.version().await);
}
