//! Backup, restore, moving between engines, and seeding another operator's replica.

use std::{fs, thread};

use reqwest::Method;

use super::{Pair, folder};
use crate::support::{Database, Draft, Engine, Replica, Reply, run};

on_both_engines!(
    a_restored_replica_is_the_same_replica,
    a_backup_of_a_busy_replica_is_whole,
    a_copy_never_overwrites,
    a_copy_with_a_new_id_is_a_replica_of_its_own,
);

async fn id(replica: &Replica) -> serde_json::Value {
    replica.get("/info").await.json()["replica"].clone()
}

/// On PostgreSQL this is also the move from SQLite and back, since a backup is a SQLite replica.
async fn a_restored_replica_is_the_same_replica(engine: Engine) {
    let mut pair = Pair::start(engine);
    let old = folder(1, 300_000);
    let new = folder(2, 1000);
    for files in [&old, &new] {
        pair.cluster.publish("d", files).await;
        pair.read_back("d", files).await.unwrap();
    }
    let current = pair.cluster.publish("d", &new).await.version;
    let key = blindsum_sdk::SigningKey::generate().unwrap();
    pair.publisher().sign("d", current, &key, None).await.unwrap();
    let unfinished = Draft::of(&folder(3, 1000));
    unfinished.begin(pair.replica(), "e", usize::MAX).await;
    let token = pair.db.run("token create --role publish").ok();
    let spare = pair.db.run("token create --role read").ok();
    let spare = blindsum_core::Digest::of(spare.text().as_bytes()).short();
    pair.db.run(&format!("token revoke {spare}")).ok();
    let first_id = id(pair.replica()).await;
    let history = pair.replica().get("/datasets/d").await;
    // Stopping writes out the request log.
    pair.cluster.replicas[0].stop("TERM");
    pair.db.run("backup copy.db").ok();

    let restored = Database::new(engine);
    run(restored.command("restore").arg(pair.db.folder.path().join("copy.db"))).ok();
    let census = restored.census().await;
    assert_eq!(census, pair.db.census().await);
    let left_behind = ["sign_ins", "receipts", "downloads"];
    let is_tried = |(table, rows): &(String, u64)| *rows > 0 || left_behind.contains(&&**table);
    assert!(census.iter().all(is_tried), "{census:?}");

    pair.cluster.replicas[0] = restored.serve(&[]);
    pair.db = restored;
    assert_eq!(id(pair.replica()).await, first_id);
    assert_eq!(pair.replica().get("/datasets/d").await.json(), history.json());
    pair.read_back("d", &old).await.unwrap();
    assert_eq!(unfinished.offer(pair.replica(), "e").await.json()["state"], "committed");
    let put = pair.replica().request(Method::PUT, "/datasets/d/files/more").body("more");
    Reply::to(put.bearer_auth(token.text())).await.json();
    pair.db.assert_sound();
}

async fn a_backup_of_a_busy_replica_is_whole(engine: Engine) {
    let pair = Pair::start(engine);
    pair.publish_alone("d", &folder(0, 200_000)).await.unwrap();
    let copies = [(); 4].map(|()| Database::new(Engine::Sqlite));
    let backups = async {
        for (seed, copy) in (1..).zip(&copies) {
            let mut backup = pair.db.command("backup");
            backup.arg(&copy.location);
            let backup = thread::spawn(move || run(&mut backup).ok());
            pair.publish_alone("d", &folder(seed, 200_000)).await.unwrap();
            backup.join().unwrap();
        }
    };
    pair.db.repeating("prune --retention 0s", backups).await;
    for copy in copies {
        assert_eq!(copy.folder.path().read_dir().unwrap().count(), 1);
        assert_eq!(copy.number("count(*)", "versions WHERE superseded = 0").await, 1);
        copy.assert_sound();
    }
}

async fn a_copy_never_overwrites(engine: Engine) {
    let pair = Pair::start(engine);
    pair.db.run("backup empty.db").ok();
    let version = pair.publish_alone("d", &folder(1, 10)).await.unwrap().version;

    pair.db.run("backup empty.db").fails(1, "choose another name");
    pair.db.run("backup nowhere/copy.db").fails(1, "nowhere");
    let refusal = if engine == Engine::Sqlite { "move it away" } else { "give an empty database" };
    pair.db.run("restore empty.db").fails(1, refusal);
    pair.db.run("restore absent.db").fails(1, "no replica is there");
    assert_eq!(pair.versions("d").await, [version]);
}

async fn a_copy_with_a_new_id_is_a_replica_of_its_own(engine: Engine) {
    let mut pair = Pair::start(engine);
    let files = folder(1, 1000);
    pair.cluster.publish("d", &files).await;
    pair.db.run("token create --role admin --name first-operator").ok();
    let seed = Database::new(engine);
    run(seed.command("restore").arg(&pair.db.location)).ok();

    pair.cluster.replicas[1] = seed.serve(&[]);
    let refusal = pair.read_back("d", &files).await.unwrap_err();
    assert!(matches!(refusal, blindsum_sdk::Error::SameReplica { .. }), "{refusal}");
    pair.cluster.replicas[1].stop("TERM");

    let new_id = seed.run("new-id").ok();
    assert_eq!(seed.run("token list --json").ok().text(), "[]");
    if engine == Engine::Sqlite {
        let file = fs::read(&seed.location).unwrap();
        assert!(!String::from_utf8_lossy(&file).contains("first-operator"));
    }
    pair.cluster.replicas[1].resume();
    assert_eq!(id(&pair.cluster.replicas[1]).await, new_id.text());
    pair.read_back("d", &files).await.unwrap();
}
