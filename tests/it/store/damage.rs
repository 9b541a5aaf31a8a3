//! Damage gives errors and never a wrong answer. `check` finds it, and `publish` or `sync` mends it.

use blindsum_core::{Digest, upload::CHUNK_BYTES};

use super::{Pair, folder};
use crate::support::{Database, Draft, Engine, assert_contains};

on_both_engines!(
    each_kind_of_damage_is_an_error_that_publishing_or_sync_repairs,
    check_names_every_version_that_shares_a_damaged_chunk,
    prune_takes_nothing_while_a_manifest_is_damaged,
);

/// The condition that picks one chunk.
fn chunk(db: &Database, hash: Digest) -> String {
    match db.server {
        Some(_) => format!("hash = '\\x{hash}'"),
        None => format!("hash = x'{hash}'"),
    }
}

/// A statement that gives a chunk other content of the same length.
pub fn garble(db: &Database, hash: Digest) -> String {
    let zeros = match db.server {
        Some(_) => "decode(repeat('00', length(data)), 'hex')",
        None => "zeroblob(length(data))",
    };
    format!("UPDATE chunks SET data = {zeros} WHERE {}", chunk(db, hash))
}

async fn each_kind_of_damage_is_an_error_that_publishing_or_sync_repairs(engine: Engine) {
    let mut pair = Pair::start(engine);
    let files = folder(1, CHUNK_BYTES + 100);
    pair.cluster.publish("d", &files).await;
    let db = &pair.db;
    let outline = Draft::of(&files).outline;
    let data = Digest::of(&files[1].1[CHUNK_BYTES..]);
    let damages = [
        ("check --data", garble(db, data)),
        ("check", format!("UPDATE chunks SET data = substr(data, 2) WHERE {}", chunk(db, data))),
        ("check", format!("DELETE FROM chunks WHERE {}", chunk(db, data))),
        ("check", garble(db, outline.manifest[0])),
        ("check", garble(db, outline.index[0])),
        ("check", "UPDATE versions SET outline = 'garbled'".into()),
    ];
    for (check, damage) in &damages {
        for by_sync in [false, true] {
            pair.db.sql(damage).await;
            pair.restart();
            let found = pair.db.run(check).fails(1, "1 version damaged");
            assert_contains(found.text(), &format!("d {}", outline.version));
            assert_contains(pair.read_back("d", &files).await.unwrap_err(), "fails its hash");

            let repair = match by_sync {
                true => pair.cluster.client().sync("d", None).await.unwrap(),
                false => pair.cluster.publish("d", &files).await,
            };
            assert!(repair.sent_bytes < 1000, "{damage}");
            pair.read_back("d", &files).await.unwrap();
        }
    }
    pair.db.assert_sound();
}

async fn check_names_every_version_that_shares_a_damaged_chunk(engine: Engine) {
    let pair = Pair::start(engine);
    let files = folder(1, 100);
    let mut versions = Vec::new();
    for kept in [0..3, 0..2, 1..2] {
        versions.push(pair.publish_alone("d", &files[kept].to_vec()).await.unwrap().version);
    }
    pair.db.sql(&garble(&pair.db, Digest::of(&files[0].1))).await;
    let found = pair.db.run("check --data").fails(1, "2 versions damaged");
    let named = versions.iter().map(|version| found.text().contains(&version.to_string()));
    assert!(named.eq([true, true, false]), "{}", found.text());
}

async fn prune_takes_nothing_while_a_manifest_is_damaged(engine: Engine) {
    let pair = Pair::start(engine);
    let files = folder(1, 10_000);
    let version = pair.publish_alone("d", &files).await.unwrap().version;
    pair.db.sql(&garble(&pair.db, Draft::of(&files).outline.manifest[0])).await;
    pair.db.run("prune").fails(1, &format!("d {version}"));
    assert!(pair.publish_alone("d", &files).await.unwrap().sent_bytes < 1000);
    pair.db.run("prune").ok();
}
