//! Versions follow each other in order, whether they come by `publish` or one file at a time.

#[cfg(target_os = "linux")]
mod history;
mod space;

use futures_util::future::join_all;
use reqwest::Method;

use super::{Pair, folder};
use crate::support::{Draft, Engine, noise};

on_both_engines!(
    publishing_a_then_b_then_a_puts_a_first,
    puts_and_deletes_each_make_a_version,
    racing_puts_and_deletes_lose_no_change,
    old_versions_and_whole_datasets_can_be_deleted,
);

async fn publishing_a_then_b_then_a_puts_a_first(engine: Engine) {
    let mut pair = Pair::start(engine);
    let a = folder(1, 1000);
    let b = folder(2, 1000);
    let first = pair.cluster.publish("d", &a).await.version;
    let second = pair.cluster.publish("d", &b).await.version;
    assert_eq!(pair.versions("d").await, [second, first]);
    for _ in 0..2 {
        assert_eq!(pair.cluster.publish("d", &a).await.sent_bytes, 0);
        assert_eq!(pair.versions("d").await, [first, second]);
    }
    pair.restart();
    assert_eq!(pair.cluster.client().dataset("d").await.unwrap().version(), first);
    pair.read_back("d", &a).await.unwrap();
    pair.read_back("d", &b).await.unwrap();
}

async fn puts_and_deletes_each_make_a_version(engine: Engine) {
    let pair = Pair::start(engine);
    let call = async |method, name: &str, body: &[u8]| {
        pair.replica().call(method, &format!("/datasets/d/files/{name}"), body).await
    };
    let long = noise(1, 1_300_000);
    for (name, content) in [("b", &b"old"[..]), ("a/long", &long), ("b", b"new"), ("empty", b"")] {
        call(Method::PUT, name, content).await.json();
        assert!(call(Method::GET, name, b"").await.body == content);
    }
    let last = call(Method::DELETE, "empty", b"").await.json();
    call(Method::DELETE, "empty", b"").await.refused(404, "no file");

    let expected = Draft::of(&[("a/long".into(), long), ("b".into(), b"new".into())]);
    assert_eq!(last["version"], expected.outline.version.to_string());
    // The last is the third again.
    assert_eq!(pair.versions("d").await.len(), 4);
    pair.db.assert_sound();
}

async fn racing_puts_and_deletes_lose_no_change(engine: Engine) {
    let pair = Pair::start(engine);
    let files = |prefix: &str| -> Vec<_> {
        (0..8).map(|n| (format!("{prefix}{n}"), noise(n, 99))).collect()
    };
    let doomed = files("doomed");
    let kept = files("kept");
    let added = files("new");
    pair.publish_alone("d", &[doomed.clone(), kept.clone()].concat()).await.unwrap();

    // Each change is sent to both of two processes.
    let other = pair.db.serve(&[]);
    let race = async |method: Method, (name, content): &(String, Vec<u8>)| {
        let path = format!("/datasets/d/files/{name}");
        let calls =
            [pair.replica(), &other].map(|node| node.call(method.clone(), &path, &content[..]));
        let mut statuses: Vec<_> = join_all(calls).await.iter().map(|reply| reply.status).collect();
        statuses.sort();
        statuses
    };
    let (puts, deletes) = tokio::join!(
        join_all(added.iter().map(|file| race(Method::PUT, file))),
        join_all(doomed.iter().map(|file| race(Method::DELETE, file))),
    );
    assert_eq!((puts, deletes), (vec![vec![200, 200]; 8], vec![vec![200, 404]; 8]));
    assert_eq!(pair.versions("d").await[0], Draft::of(&[kept, added].concat()).outline.version);
    assert_eq!(pair.db.number("count(*)", "versions WHERE superseded = 0").await, 1);
    pair.db.assert_sound();
}

async fn old_versions_and_whole_datasets_can_be_deleted(engine: Engine) {
    let pair = Pair::start(engine);
    let delete = async |path: String| pair.replica().call(Method::DELETE, &path, "").await;
    let old = pair.cluster.publish("d", &folder(1, 100)).await.version;
    let new = pair.cluster.publish("d", &folder(2, 100)).await.version;
    pair.cluster.publish("twin", &folder(2, 100)).await;

    delete(format!("/datasets/d/versions/{new}")).await.refused(409, "is current");
    assert_eq!(delete(format!("/datasets/d/versions/{old}")).await.status, 204);
    assert_eq!(pair.versions("d").await, [new]);
    assert_eq!(delete("/datasets/d".into()).await.status, 204);
    pair.replica().get("/datasets/d").await.refused(404, "no dataset");

    pair.db.run("prune").ok();
    pair.read_back("twin", &folder(2, 100)).await.unwrap();
}
