//! Prune gives space back, and takes nothing that a version, an upload or a reader needs.

use futures_util::future::join_all;
use reqwest::Method;

use super::{Pair, folder};
use crate::support::{Database, Draft, Engine, assert_contains, noise};

on_both_engines!(
    prune_keeps_to_its_retention_and_gives_space_back,
    prune_spares_what_is_being_read_or_uploaded,
    an_upload_that_was_pruned_starts_over,
    constant_pruning_fails_no_publish,
    pruning_without_grace_never_leaves_a_version_short,
);

/// Everything that is not current, unless it was just used.
const PRUNE: &str = "prune --retention 0s";
const PRUNE_ALL: &str = "prune --retention 0s --grace 0s";

async fn prune_keeps_to_its_retention_and_gives_space_back(engine: Engine) {
    let pair = Pair::start(engine);
    let small = folder(1, 1000);
    // PostgreSQL shortens a table only from its end, so the large version is stored last.
    for files in [&small, &folder(2, 3 << 20), &small] {
        pair.publish_alone("d", files).await.unwrap();
    }
    let disk_bytes = async || match engine {
        Engine::Postgres => pair.db.number("pg_database_size('blindsum')", "replica").await,
        Engine::Sqlite => {
            let files = pair.db.folder.path().read_dir().unwrap();
            files.map(|file| file.unwrap().metadata().unwrap().len()).sum()
        }
    };
    assert_contains(
        pair.db.run("prune --retention 1h").ok().text(),
        "0 versions, 0 uploads and 0 chunks",
    );
    let before = disk_bytes().await;

    pair.db.sql("UPDATE versions SET superseded = superseded - 3600 WHERE superseded > 0").await;
    assert_contains(
        pair.db.run("prune --retention 1h").ok().text(),
        "1 version, 0 uploads and 38 chunks",
    );
    assert!(disk_bytes().await + (8 << 20) < before);
    assert_eq!(pair.versions("d").await.len(), 1);
    pair.db.assert_sound();
}

async fn prune_spares_what_is_being_read_or_uploaded(engine: Engine) {
    let pair = Pair::start(engine);
    let [read, revived, current, fresh] = [1, 2, 3, 4].map(|seed| folder(seed, 1000));
    for files in [&read, &revived, &current] {
        pair.cluster.publish("d", files).await;
    }
    pair.read_back("d", &read).await.unwrap();
    // It counts on a file that is stored only for a version that is about to go.
    let upload = Draft::of(&[revived[0].clone(), fresh[1].clone(), fresh[2].clone()]);
    upload.begin(pair.replica(), "d", usize::MAX).await;

    let pruned = pair.db.run(PRUNE).ok();
    assert_contains(pruned.text(), "1 version, 0 uploads and 3 chunks");
    assert_contains(pruned.stderr, "kept 1 old version");
    assert_eq!(upload.offer(pair.replica(), "d").await.json()["state"], "committed");
    pair.read_back("d", &read).await.unwrap();
    pair.db.assert_sound();
}

async fn an_upload_that_was_pruned_starts_over(engine: Engine) {
    let pair = Pair::start(engine);
    let draft = Draft::of(&folder(1, 1000));
    draft.begin(pair.replica(), "d", 1).await;
    let asked = draft.offer(pair.replica(), "d").await;
    assert_contains(pair.db.run(PRUNE_ALL).ok().text(), "1 upload and 2 chunks");

    draft.supply(pair.replica(), &asked, usize::MAX).await.refused(404, "offer its outline again");
    assert_eq!(pair.db.stored_bytes().await, 0);
    draft.finish(pair.replica(), "d").await.json();
    pair.db.assert_sound();
}

async fn constant_pruning_fails_no_publish(engine: Engine) {
    let pair = Pair::start(engine);
    // Each keeps needing the chunks that another has just left to be pruned.
    let publish = async |dataset: u64| {
        for round in 0..8 {
            let name = format!("d{dataset}");
            let files = folder((dataset + round) % 4, 100_000);
            pair.publish_alone(&name, &files).await.unwrap();
            let path = format!("/datasets/{name}/files/f1");
            pair.replica().call(Method::PUT, &path, &files[0].1[..]).await.json();
            assert!(
                pair.replica().get(&format!("/datasets/{name}/files/f2")).await.body == files[2].1
            );
        }
    };
    pair.db.repeating(PRUNE, join_all([0, 1].map(publish))).await;
    pair.db.assert_sound();
}

async fn pruning_without_grace_never_leaves_a_version_short(engine: Engine) {
    let pair = Pair::start(engine);
    let race = async {
        for round in 0..12 {
            // Two share an upload, and the third brings the same version in other pages.
            let files = folder(round % 3, 20_000);
            let drafts = [Draft::of(&files), Draft::of(&files), Draft::of(&files).repaged(50)];
            for reply in
                join_all(drafts.iter().map(|draft| draft.finish(pair.replica(), "d"))).await
            {
                reply.json();
            }
            pair.db.assert_sound();
        }
    };
    pair.db.repeating(PRUNE_ALL, race).await;
}

#[tokio::test]
async fn a_version_that_comes_during_the_sweep_is_kept_however_many_follow_it() {
    for followers in [1, 1000] {
        let db = Database::new(Engine::Sqlite);
        let node = db.serve(&[]);
        let mut many: Vec<_> = (0..600).map(|n| (format!("{n:03}"), noise(n + 9, 8))).collect();
        Draft::of(&many).finish(&node, "garbage").await.json();
        many.drain(..599);
        Draft::of(&many).finish(&node, "late").await.json();
        Draft::of(&folder(1, 10)).finish(&node, "kept").await.json();
        // The first batch of deletions brings back the version whose chunk is in the second.
        db.sql(&format!(
            "CREATE TABLE coming AS SELECT * FROM versions WHERE dataset = 'late'; \
             WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {followers}) \
             INSERT INTO coming SELECT versions.* FROM numbers, versions WHERE dataset = 'kept'; \
             UPDATE coming SET dataset = dataset || rowid; \
             DELETE FROM versions WHERE dataset <> 'kept'; \
             CREATE TRIGGER come AFTER DELETE ON chunks BEGIN \
                 INSERT INTO versions SELECT * FROM coming ORDER BY rowid; DELETE FROM coming; \
             END"
        ))
        .await;
        db.run(PRUNE).ok();
        assert_eq!(node.get("/datasets/late1/files/599").await.body, many[0].1);
        assert!(db.number("count(*)", "arrivals").await <= 1000);
    }
}

#[tokio::test]
async fn a_long_reader_holds_up_neither_prune_nor_the_writers() {
    let pair = Pair::start(Engine::Sqlite);
    pair.publish_alone("d", &folder(1, 1000)).await.unwrap();
    let backup = rusqlite::Connection::open(&pair.db.location).unwrap();
    backup.execute_batch("BEGIN").unwrap();
    backup.query_row("SELECT count(*) FROM chunks", [], |_| Ok(())).unwrap();
    pair.publish_alone("d", &folder(2, 1000)).await.unwrap();

    // A checkpoint that waited for the reader would lock the writers out for all of this time.
    let busy_timeout = std::time::Duration::from_secs(30);
    let started = std::time::Instant::now();
    assert_contains(pair.db.run(PRUNE_ALL).ok().text(), "1 version");
    assert!(started.elapsed() < busy_timeout);
    pair.publish_alone("d", &folder(3, 1000)).await.unwrap();
}
