//! One request to `/info` opens a dataset.

use base64::{Engine as _, prelude::BASE64_STANDARD};
use blindsum_core::{
    Digest,
    internal::{Holdings, Opening, records::Values},
    protocol::Ability,
    signing::{SigningKey, Statement},
};
use reqwest::Method;
use serde_json::json;

use super::{damage::garble, folder};
use crate::support::{Database, Draft, Engine, Laid, Replica, Reply};

on_both_engines!(
    an_opening_has_the_newest_versions_and_what_was_asked_about,
    headers_are_of_records_and_end_where_one_does_not_fit,
);

/// Commits a list of one key, with a column whose name has `name_bytes` and so pads the header.
async fn commit(replica: &Replica, key: usize, name_bytes: usize) -> Digest {
    let mut laid = Laid::new(0, [(format!("k{key}"), Vec::new())]);
    laid.layout.values = Values::Text(vec!["c".repeat(name_bytes)]);
    let draft = laid.draft();
    draft.finish(replica, "d").await.json();
    draft.outline.version
}

async fn sign(replica: &Replica, key: &SigningKey, version: Digest, sequence: u64) -> String {
    let note = Statement::sign(key, "d", version, sequence, None).unwrap().to_string();
    let reply = replica.call(Method::POST, "/datasets/d/statements", json!(note).to_string()).await;
    assert_eq!(reply.status, 204);
    note
}

async fn open(replica: &Replica, query: &str) -> Holdings {
    let reply = replica.get(&format!("/info?dataset=d&{query}")).await;
    assert!(reply.body.len() < 4096);
    assert_eq!(reply.headers["cache-control"], "no-store");
    let opening: Opening = serde_json::from_slice(&reply.body).unwrap();
    assert!(opening.info.can(Ability::Opening));
    opening.dataset.unwrap()
}

/// The versions whose headers it has.
fn described(holdings: &Holdings) -> Vec<Digest> {
    let version = |header| Digest::of(&BASE64_STANDARD.decode(header).unwrap());
    holdings.headers.iter().map(version).collect()
}

async fn an_opening_has_the_newest_versions_and_what_was_asked_about(engine: Engine) {
    let db = Database::new(engine);
    let replica = db.serve(&[]);
    assert_eq!(open(&replica, "versions=abcd&publishers=").await, Holdings::default());
    let mut ids = Vec::new();
    for key in 0..18 {
        ids.insert(0, commit(&replica, key, 1).await);
        let holdings = open(&replica, "").await;
        assert_eq!(holdings.versions, ids[..ids.len().min(16)]);
        assert_eq!(holdings.more, ids.len() > 16);
        assert_eq!(described(&holdings), ids[..1]);
    }

    let keys = [(); 3].map(|()| SigningKey::generate().unwrap());
    let low = sign(&replica, &keys[0], ids[3], 5).await;
    let high = sign(&replica, &keys[1], ids[17], 9).await;
    sign(&replica, &keys[2], ids[1], 20).await;
    assert!(open(&replica, "").await.statements.is_empty());
    let other = Draft::of(&folder(1, 10));
    other.finish(&replica, "other").await.json();

    let publishers = format!("{},{}", keys[0].publisher().hex(), keys[1].publisher().hex());
    let versions = format!("{0},{0:.5},{1:.4},{2}", ids[16], ids[2], other.outline.version);
    let holdings = open(&replica, &format!("publishers={publishers}&versions={versions}")).await;
    assert_eq!(holdings.statements, [high, low]);
    assert_eq!(holdings.held, [ids[2], ids[16]]);
    assert_eq!(described(&holdings), [ids[17], ids[2], ids[0]]);
    assert_eq!(described(&open(&replica, &format!("versions={}", ids[0])).await), ids[..1]);
}

async fn headers_are_of_records_and_end_where_one_does_not_fit(engine: Engine) {
    let db = Database::new(engine);
    let replica = db.serve(&[]);
    let key = SigningKey::generate().unwrap();
    let query = |held| format!("publishers={}&versions={held}", key.publisher().hex());
    let signed = commit(&replica, 0, 700).await;
    sign(&replica, &key, signed, 1).await;
    let large = commit(&replica, 1, 700).await;
    let small = commit(&replica, 2, 1).await;
    assert_eq!(described(&open(&replica, &query(large)).await), [signed]);

    let files = Draft::of(&folder(1, 10));
    files.finish(&replica, "d").await.json();
    assert_eq!(described(&open(&replica, &query(small)).await), [signed, small]);
    db.sql(&garble(&db, small)).await;
    assert_eq!(described(&open(&replica, &query(small)).await), [signed]);
}

#[tokio::test]
async fn an_opening_takes_a_readers_token_and_a_sound_query() {
    let replica = Replica::start(&["--require-read-token", "--allow-origin", "*"]);
    let token = replica.operate(&["token", "create", "--role", "read", "--dataset", "d"]).ok();
    let get = |query: &str| replica.request(Method::GET, &format!("/info?{query}"));
    let as_reader = async |query: &str| Reply::to(get(query).bearer_auth(token.text())).await;
    assert!(Reply::to(get("versions=x")).await.json().get("dataset").is_none());
    Reply::to(get("dataset=d")).await.refused(401, "no token");
    as_reader("dataset=e").await.refused(403, "only for d");
    let opened = as_reader("dataset=d").await;
    assert_eq!(opened.json()["dataset"]["more"], false);
    assert_eq!(opened.headers["access-control-allow-origin"], "*");

    replica.get("/info?dataset=..").await.refused(422, "name");
    for id in ["abc", "ABCD", "abcg", "abcd,", &"a".repeat(65)] {
        as_reader(&format!("dataset=d&versions={id}")).await.refused(400, "4 to 64");
    }
    as_reader("dataset=d&publishers=abcd").await.refused(400, "64 hexadecimal");
    let item = "a".repeat(64);
    for (name, most) in [("versions", 32), ("publishers", 8)] {
        let query = |count| format!("dataset=d&{name}={}", vec![&*item; count].join(","));
        as_reader(&query(most)).await.json();
        as_reader(&query(most + 1)).await.refused(422, "ask about fewer");
    }
}
