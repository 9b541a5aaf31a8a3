//! Datasets share their chunks, yet a token for some of them learns nothing of the others' content.

use blindsum_core::upload::{CHUNK_BYTES, parse_chunks, put_chunk};
use blindsum_sdk::{Client, Digest, Files};
use reqwest::Method;

use super::{Folder, Pair, damage::garble, folder};
use crate::support::{Database, Draft, Engine, Laid, Replica, Reply, TOKEN, noise};

on_both_engines!(
    a_chunk_outside_the_scope_looks_like_one_that_is_not_stored,
    a_chunk_leaves_the_scope_with_the_last_version_that_holds_it,
    any_node_serves_an_old_version_while_it_is_being_downloaded,
    sync_falls_back_on_a_source_whose_outline_it_has_not_fetched,
    a_scoped_publisher_must_send_what_only_other_datasets_hold,
    a_scoped_publisher_sends_only_what_is_new_to_its_dataset,
    a_scoped_publisher_cannot_see_which_of_its_guesses_outlive_a_prune,
    a_scoped_publisher_cannot_join_another_datasets_upload,
);

/// More versions than a replica searches for a chunk.
const LONG_HISTORY: u64 = 40;

fn token(db: &Database, role: &str, dataset: &str) -> String {
    db.run(&format!("token create --role {role} --dataset {dataset}")).ok().text().into()
}

fn client(replicas: &[(&Replica, &str)]) -> Client {
    let named = |&(replica, token): &(&Replica, &str)| {
        blindsum_sdk::Replica::new(&replica.url).token(token)
    };
    Client::builder().replicas(replicas.iter().map(named)).build().unwrap()
}

async fn fetch(replica: &Replica, token: &str, hashes: &[Digest]) -> Reply {
    let body = serde_json::to_vec(hashes).unwrap();
    Reply::to(replica.request(Method::POST, "/chunks").bearer_auth(token).body(body)).await
}

/// Publishes small versions of `mine`, one for each seed.
async fn lengthen_history(client: &Client, seeds: std::ops::Range<u64>) {
    for seed in seeds {
        client.publish("mine", Files::from_iter([("f", seed.to_string())])).await.unwrap();
    }
}

/// A hash from each part of a version: its manifest, its index, and both chunks of a file.
fn hashes_in(files: &Folder) -> [Digest; 4] {
    let outline = Draft::of(files).outline;
    let (first, last) = files[0].1.split_at(CHUNK_BYTES);
    [outline.manifest[0], outline.index[0], Digest::of(first), Digest::of(last)]
}

async fn a_chunk_outside_the_scope_looks_like_one_that_is_not_stored(engine: Engine) {
    let pair = Pair::start(engine);
    let replica = pair.replica();
    let old = folder(1, CHUNK_BYTES + 9);
    let new = folder(2, CHUNK_BYTES + 9);
    let theirs = folder(3, CHUNK_BYTES + 9);
    pair.publish_alone("team-a", &old).await.unwrap();
    pair.publish_alone("team-a", &new).await.unwrap();
    pair.publish_alone("theirs", &theirs).await.unwrap();
    let list = Laid::new(2, [("key".to_owned(), noise(1, 9))]).draft();
    list.finish(replica, "team-b").await.json();
    let scoped = token(&pair.db, "mirror", "team-*");

    let own = [&hashes_in(&old)[..], &hashes_in(&new), &[list.outline.version]].concat();
    let batch = fetch(replica, &scoped, &own).await.body;
    assert!(parse_chunks(&batch).unwrap().iter().map(|(hash, _)| hash).eq(&own));

    let absent = fetch(replica, &scoped, &[own[0], Digest::of(b"absent")]).await;
    absent.refused(404, "missing or damaged");
    for hash in hashes_in(&theirs) {
        assert_eq!(fetch(replica, TOKEN, &[hash]).await.status, 200);
        let foreign = fetch(replica, &scoped, &[own[0], hash]).await;
        assert_eq!((foreign.status, foreign.text()), (absent.status, absent.text()));
    }
}

async fn a_chunk_leaves_the_scope_with_the_last_version_that_holds_it(engine: Engine) {
    let pair = Pair::start(engine);
    let replica = pair.replica();
    let shared = folder(1, 100);
    let hash = Digest::of(&shared[0].1);
    pair.publish_alone("theirs", &shared).await.unwrap();
    let version = pair.publish_alone("mine", &shared).await.unwrap().version;
    pair.publish_alone("mine", &folder(2, 100)).await.unwrap();
    let scoped = token(&pair.db, "mirror", "mine");
    assert_eq!(fetch(replica, &scoped, &[hash]).await.status, 200);

    let path = format!("/datasets/mine/versions/{version}");
    assert_eq!(replica.call(Method::DELETE, &path, "").await.status, 204);
    fetch(replica, &scoped, &[hash]).await.refused(404, "missing or damaged");
}

async fn any_node_serves_an_old_version_while_it_is_being_downloaded(engine: Engine) {
    let pair = Pair::start(engine);
    let other_node = pair.db.serve(&[]);
    let files = folder(1, CHUNK_BYTES + 9);
    let hashes = hashes_in(&files);
    let version = pair.publish_alone("mine", &files).await.unwrap().version;
    lengthen_history(&pair.publisher(), 0..LONG_HISTORY).await;
    let scoped = token(&pair.db, "mirror", "mine");
    let fetch_outline = async |version: Digest| {
        let path = format!("/datasets/mine/versions/{version}/outline");
        Reply::to(pair.replica().request(Method::GET, &path).bearer_auth(&scoped)).await.json();
    };

    // The search does not walk the whole history.
    assert_eq!(fetch(&other_node, &scoped, &hashes).await.status, 404);
    fetch_outline(version).await;
    // The token follows newer versions meanwhile, and what is kept of that stays bounded.
    for newer in &pair.versions("mine").await[..24] {
        fetch_outline(*newer).await;
        assert_eq!(fetch(&other_node, &scoped, &hashes).await.status, 200);
    }
    assert_eq!(pair.db.number("count(*)", "downloads").await, 16);

    // The index is not read again for each request.
    pair.db.sql(&garble(&pair.db, hashes[1])).await;
    assert_eq!(fetch(&other_node, &scoped, &hashes[2..]).await.status, 200);

    let id = Digest::of(scoped.as_bytes()).short();
    pair.db.run(&format!("token revoke {id}")).ok();
    assert_eq!(pair.db.number("count(*)", "downloads").await, 0);
}

async fn sync_falls_back_on_a_source_whose_outline_it_has_not_fetched(engine: Engine) {
    let dbs = [Engine::Sqlite, engine, Engine::Sqlite].map(Database::new);
    let [damaged, sound, target] = dbs.each_ref().map(|db| db.serve(&[]));
    let publisher = client(&[(&damaged, TOKEN), (&sound, TOKEN)]);
    let files = folder(1, CHUNK_BYTES + 9);
    let version = publisher.publish("mine", Files::from_iter(files.clone())).await.unwrap().version;
    lengthen_history(&publisher, 0..LONG_HISTORY).await;
    dbs[0].sql(&garble(&dbs[0], hashes_in(&files)[3])).await;

    let tokens = dbs.each_ref().map(|db| token(db, "publish", "mine"));
    let mirror = client(&[(&damaged, &tokens[0]), (&sound, &tokens[1]), (&target, &tokens[2])]);
    mirror.sync("mine", Some(version)).await.unwrap();
    assert_eq!(target.get("/datasets/mine/files/f0").await.body, files[0].1);
    dbs[0].assert_sound();
}

async fn a_scoped_publisher_must_send_what_only_other_datasets_hold(engine: Engine) {
    let pair = Pair::start(engine);
    let nodes = [pair.replica(), &pair.db.serve(&[])];
    let empty_db = Database::new(Engine::Sqlite);
    let empty = empty_db.serve(&[]);
    let files = folder(1, CHUNK_BYTES + 9);
    pair.publish_alone("theirs", &files).await.unwrap();
    let draft = Draft::of(&files).sent_with(&token(&pair.db, "publish", "mine"));
    let control = Draft::of(&files).sent_with(&token(&empty_db, "publish", "mine"));

    // At each step it is asked for just what an empty replica asks for: two pages and six chunks.
    for step in 0..8 {
        let asked = draft.offer(nodes[step % 2], "mine").await;
        assert_eq!(asked.json(), control.offer(&empty, "mine").await.json());
        assert_eq!(draft.supply(nodes[0], &asked, 1).await.status, 204);
        assert_eq!(control.supply(&empty, &asked, 1).await.status, 204);
    }
    assert_eq!(draft.offer(nodes[1], "mine").await.json()["state"], "committed");
    assert_eq!(pair.db.number("count(*)", "receipts").await, 0);
}

async fn a_scoped_publisher_sends_only_what_is_new_to_its_dataset(engine: Engine) {
    let pair = Pair::start(engine);
    let publisher = client(&[(pair.replica(), &token(&pair.db, "publish", "mine"))]);
    let chunks_sent = async |files: &Folder| {
        let published = publisher.publish("mine", Files::from_iter(files.clone())).await;
        published.unwrap().sent_bytes as usize / CHUNK_BYTES
    };
    let first = folder(1, 2 * CHUNK_BYTES);
    assert_eq!(chunks_sent(&first).await, 6);
    let mut second = first.clone();
    second[0].1[0] ^= 1;
    second[1].0 = "renamed".into();
    second.sort();
    assert_eq!(chunks_sent(&second).await, 1);
    assert_eq!(chunks_sent(&first).await, 0);
    pair.db.assert_sound();
}

async fn a_scoped_publisher_cannot_join_another_datasets_upload(engine: Engine) {
    let pair = Pair::start(engine);
    let files = folder(1, 100);
    let asked = Draft::of(&files).offer(pair.replica(), "theirs").await;
    let intruder = Draft::of(&files).sent_with(&token(&pair.db, "publish", "mine"));
    intruder.supply(pair.replica(), &asked, 1).await.refused(404, "upload");
    assert_eq!(pair.db.stored_bytes().await, 0);
}

async fn a_scoped_publisher_cannot_see_which_of_its_guesses_outlive_a_prune(engine: Engine) {
    let pair = Pair::start(engine);
    let replica = pair.replica();
    let guesses = folder(1, 100);
    pair.publish_alone("theirs", &guesses[1..2].to_vec()).await.unwrap();
    let scoped = token(&pair.db, "publish", "mine");
    let draft = Draft::of(&guesses).sent_with(&scoped);

    // Until the pages have come, only another dataset can keep a chunk from prune.
    let asked = draft.offer(replica, "mine").await;
    let mut batch = Vec::new();
    for (_, content) in &guesses {
        put_chunk(&mut batch, Digest::of(content), content);
    }
    let path = format!("/uploads/{}/chunks", asked.json()["upload"].as_str().unwrap());
    let early = replica.request(Method::POST, &path).bearer_auth(&scoped).body(batch);
    assert_eq!(Reply::to(early).await.status, 204);
    pair.db.run("prune").ok();

    assert_eq!(draft.supply(replica, &asked, usize::MAX).await.status, 204);
    let asked = draft.offer(replica, "mine").await.json();
    assert_eq!(asked["missing"], serde_json::json!([{"start": 0, "end": 3}]));
}
