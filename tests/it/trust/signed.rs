//! A reader who names the publisher's key gets the publisher's latest version, or an error.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use blindsum_sdk::{Client, Digest, Distrust, Error, Files, SigningKey, Statement, Warning};
use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::{current, publish, token};
use crate::support::{Cluster, Proxy, Reply};

fn new_key() -> SigningKey {
    SigningKey::generate().unwrap()
}

fn reader(cluster: &Cluster, keys: &[&SigningKey]) -> Client {
    let builder = cluster.builder().state_folder(cluster.path("state"));
    keys.iter().fold(builder, |builder, key| builder.publisher(key.publisher())).build().unwrap()
}

async fn publish_signed(cluster: &Cluster, key: &SigningKey, content: &str) -> Statement {
    let version = publish(cluster, 0..cluster.replicas.len(), content).await;
    cluster.client().sign("d", version, key, None).await.unwrap()
}

async fn read(client: &Client) -> Result<String, Error> {
    Ok(String::from_utf8(client.dataset("d").await?.get("f").await?).unwrap())
}

async fn distrust(client: &Client) -> Distrust {
    match read(client).await {
        Err(Error::Untrusted { distrust, .. }) => distrust,
        other => panic!("{other:?}"),
    }
}

/// Has a replica show these notes, whichever statements it is asked for.
fn show(proxy: &Proxy, notes: &[String]) {
    let notes = json!(notes);
    proxy.meddle(move |exchange| {
        exchange.change_info(|info| info["dataset"]["statements"] = notes.clone());
        if exchange.path.contains("/statements") {
            exchange.reply = notes.to_string().into();
        }
    });
}

async fn attach(cluster: &Cluster, replica: usize, statement: &Statement) -> Reply {
    let body = json!(statement).to_string();
    cluster.replicas[replica].call(Method::POST, "/datasets/d/statements", body).await
}

#[tokio::test]
async fn a_replica_that_fails_to_show_its_statements_brings_a_warning() {
    let cluster = Cluster::start(2).proxied();
    let key = new_key();
    publish_signed(&cluster, &key, "real").await;
    let reader = reader(&cluster, &[&key]);
    assert_eq!(reader.dataset("d").await.unwrap().warnings(), []);

    cluster.proxies[0].meddle(|exchange| {
        exchange.ignore_question();
        if exchange.path.contains("/statements") {
            exchange.reply = b"no list".into();
        }
    });
    let dataset = reader.dataset("d").await.unwrap();
    let [Warning::Unheard(failure)] = dataset.warnings() else {
        panic!("{:?}", dataset.warnings())
    };
    assert_eq!(failure.replica, cluster.urls()[0]);
}

#[tokio::test]
async fn an_operators_forgery_is_neither_read_nor_spread() {
    let cluster = Cluster::start(2);
    let key = new_key();
    let real = publish_signed(&cluster, &key, "real").await.version();
    let forged = publish(&cluster, [1], "forged").await;
    let operator = cluster.builder_for([1]).build().unwrap();
    operator.sign("d", forged, &new_key(), None).await.unwrap();

    let client = reader(&cluster, &[&key]);
    assert_eq!(read(&client).await.unwrap(), "real");
    assert_eq!(client.sync("d", None).await.unwrap().version, real);
    for replica in &cluster.replicas {
        assert_eq!(current(replica).await, Some(real));
    }
}

#[tokio::test]
async fn only_a_whole_statement_about_this_dataset_by_this_key_counts() {
    let cluster = Cluster::start(2).proxied();
    let key = new_key();
    let version = publish(&cluster, 0..2, "secret plans").await;
    let sign = |key, dataset| Statement::sign(key, dataset, version, 7, None).unwrap();
    let stranger = new_key();
    let elsewhere = sign(&key, "other");
    attach(&cluster, 0, &elsewhere).await.refused(422, "about another dataset");

    let notes = [
        elsewhere.to_string(),
        elsewhere.to_string().replace("dataset other", "dataset d"),
        sign(&stranger, "d").to_string(),
        sign(&key, "d").to_string().replace("sequence 7", "sequence 8"),
    ];
    cluster.proxies.iter().for_each(|proxy| show(proxy, &notes));
    assert_eq!(distrust(&reader(&cluster, &[&key])).await, Distrust::Unsigned);
    show(&cluster.proxies[1], &[sign(&key, "d").to_string()]);
    assert_eq!(read(&reader(&cluster, &[&key])).await.unwrap(), "secret plans");
}

#[tokio::test]
async fn an_expired_or_forked_statement_is_no_reason_to_take_an_earlier_one() {
    let cluster = Cluster::start(2).proxied();
    let key = new_key();
    let earlier = publish_signed(&cluster, &key, "old").await;
    let new = publish(&cluster, 0..2, "new").await;
    let sign = |step, expires| {
        Statement::sign(&key, "d", new, earlier.sequence() + step, expires).unwrap()
    };

    show(&cluster.proxies[0], &[sign(0, None).to_string()]);
    assert_eq!(distrust(&reader(&cluster, &[&key])).await, Distrust::Forked);
    show(&cluster.proxies[0], &[sign(1, Some(1_000)).to_string()]);
    assert_eq!(distrust(&reader(&cluster, &[&key])).await, Distrust::Expired);

    let renewed =
        cluster.client().sign("d", new, &key, Some(Duration::from_secs(600))).await.unwrap();
    assert!(renewed.sequence() > earlier.sequence() + 1);
    assert_eq!(read(&reader(&cluster, &[&key])).await.unwrap(), "new");
}

#[tokio::test]
async fn a_key_that_has_been_replaced_counts_no_more() {
    let cluster = Cluster::start(2);
    let [stolen, fresh] = [new_key(), new_key()];
    publish_signed(&cluster, &stolen, "first").await;
    assert_eq!(read(&reader(&cluster, &[&stolen, &fresh])).await.unwrap(), "first");
    publish_signed(&cluster, &fresh, "second").await;
    assert_eq!(read(&reader(&cluster, &[&stolen, &fresh])).await.unwrap(), "second");

    // The thief takes the highest sequence there is, and a reader has even accepted it.
    let forged = publish(&cluster, 0..2, "forged").await;
    let last = Statement::sign(&stolen, "d", forged, (1 << 53) - 1, None).unwrap();
    assert_eq!(attach(&cluster, 0, &last).await.status, 204);
    assert_eq!(read(&reader(&cluster, &[&stolen, &fresh])).await.unwrap(), "forged");
    assert_eq!(read(&reader(&cluster, &[&fresh])).await.unwrap(), "second");
}

#[tokio::test]
async fn a_reader_refuses_a_rollback_by_all_replicas_but_not_by_the_publisher() {
    let cluster = Cluster::start(2).proxied();
    let key = new_key();
    let old = publish_signed(&cluster, &key, "old").await;
    publish_signed(&cluster, &key, "new").await;
    attach(&cluster, 0, &old).await.refused(409, "sequence");
    show(&cluster.proxies[0], &[old.to_string()]);
    assert_eq!(read(&reader(&cluster, &[&key])).await.unwrap(), "new");

    show(&cluster.proxies[1], &[old.to_string()]);
    assert_eq!(distrust(&reader(&cluster, &[&key])).await, Distrust::RolledBack);
    let pinned = reader(&cluster, &[&key]).dataset_at("d", old.version()).await.unwrap();
    assert_eq!(pinned.get("f").await.unwrap(), b"old");

    cluster.proxies.iter().for_each(|proxy| proxy.meddle(|_| {}));
    cluster.client().sign("d", old.version(), &key, None).await.unwrap();
    assert_eq!(read(&reader(&cluster, &[&key])).await.unwrap(), "old");
}

#[tokio::test]
async fn a_signed_version_outlives_prune_and_deletion_and_only_a_held_one_is_signed() {
    let cluster = Cluster::start(2);
    let key = new_key();
    let signed = publish_signed(&cluster, &key, "signed").await.version();
    let partial = publish(&cluster, [0], "partial").await;
    let replica = &cluster.replicas[0];
    replica.operate(&["prune", "--retention", "0s", "--grace", "0s"]).ok();
    let path = format!("/datasets/d/versions/{signed}");
    replica.call(Method::DELETE, &path, "").await.refused(409, "signed");

    assert!(cluster.client().sign("d", partial, &key, None).await.is_err());
    let absent = Statement::sign(&key, "d", Digest::of(b"absent"), 1 << 52, None).unwrap();
    assert_eq!(attach(&cluster, 0, &absent).await.status, 404);
    assert_eq!(read(&reader(&cluster, &[&key])).await.unwrap(), "signed");
}

#[tokio::test]
async fn a_mirror_keeps_itself_current_with_a_token_that_changes_nothing() {
    let cluster = Cluster::start(2);
    let key = new_key();
    let source = cluster.builder_for([0]).build().unwrap();
    let mirror_token = token(&cluster.replicas[0], "--role mirror");
    let upstream = || blindsum_sdk::Replica::new(cluster.urls()[0]).token(&mirror_token);
    let mirror = cluster.builder_for([1]).replica(upstream()).publisher(key.publisher());
    let mirror = mirror.build().unwrap();
    for content in ["first", "second"] {
        let version = publish(&cluster, [0], content).await;
        source.sign("d", version, &key, None).await.unwrap();
        publish(&cluster, [0], "unsigned").await;
        mirror.sync("d", None).await.unwrap();
        assert_eq!(current(&cluster.replicas[1]).await, Some(version));
        let copied = cluster.builder_for([1]).build().unwrap().statements("d").await.unwrap();
        assert_eq!(copied, source.statements("d").await.unwrap());
    }
    let intruder = Client::builder().replica(upstream()).build().unwrap();
    assert!(intruder.publish("d", Files::from_iter([("f", "mine")])).await.is_err());
    assert!(intruder.delete("d").await.is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn readers_with_a_key_never_fail_during_40_publishes() {
    let cluster = Cluster::start(2);
    let key = new_key();
    publish_signed(&cluster, &key, "0").await;
    let is_over = AtomicBool::new(false);
    let publisher = async {
        for number in 1..=40 {
            publish_signed(&cluster, &key, &number.to_string()).await;
        }
        is_over.store(true, Ordering::Relaxed);
    };
    let readers = join_all((0..2).map(async |_| {
        let client = reader(&cluster, &[&key]);
        let mut numbers = Vec::<u32>::new();
        while !is_over.load(Ordering::Relaxed) {
            numbers.push(read(&client).await.unwrap().parse().unwrap());
        }
        numbers
    }));
    for numbers in tokio::join!(publisher, readers).1 {
        assert!(numbers.is_sorted() && numbers.first() < numbers.last(), "{numbers:?}");
    }
}

#[tokio::test]
async fn replicas_out_of_reach_are_not_taken_to_have_no_statements() {
    let cluster = Cluster::start(2).proxied();
    let client = cluster.client();
    cluster.proxies[0].meddle(|exchange| exchange.status = 500);
    assert!(client.statements("d").await.unwrap().is_empty());
    cluster.proxies[1].meddle(|exchange| exchange.status = 500);
    assert!(matches!(client.statements("d").await, Err(Error::Unavailable { .. })));
}
