//! Records are stored, resumed, checked, pruned and copied as files are, on both engines.

use blindsum_core::Digest;
use reqwest::Method;

use super::{Pair, damage::garble};
use crate::support::{Database, Engine, Laid, Replica, assert_contains, noise, run};

on_both_engines!(
    one_changed_record_stores_and_reloads_only_its_part,
    an_upload_resumes_and_sync_brings_it_to_the_other_replica,
    check_finds_a_damaged_bucket_and_sync_repairs_it,
    check_holds_stored_buckets_against_the_rules,
    prune_and_a_backup_keep_the_current_buckets,
);

/// The keys `k0`, `k1`, ... each with its own noise.
fn numbered(keys: u64, value_bytes: usize) -> impl Iterator<Item = (String, Vec<u8>)> {
    (0..keys).map(move |n| (format!("k{n}"), noise(n, value_bytes)))
}

async fn put(replica: &Replica, key: &str, value: &[u8]) {
    replica.call(Method::PUT, &format!("/datasets/d/records/{key}"), value).await.json();
}

impl Pair {
    async fn hold(&self, laid: &Laid) {
        for replica in &self.cluster.replicas {
            laid.draft().finish(replica, "d").await.json();
        }
    }

    async fn put_on_both(&self, key: &str, value: &[u8]) {
        for replica in &self.cluster.replicas {
            put(replica, key, value).await;
        }
    }

    async fn look_up(&self, key: &str) -> blindsum_sdk::Result<Vec<u8>> {
        let values = self.cluster.client().records("d").await?.lookup(key).await?;
        Ok(values.expect("the key is there")[0].as_bytes().into())
    }
}

async fn one_changed_record_stores_and_reloads_only_its_part(engine: Engine) {
    let mut pair = Pair::start(engine);
    // Such a cache has slabs of 256 KiB.
    pair.cluster.replicas[0] = pair.db.serve(&["--cache", "8MiB", "--preload", "off"]);
    let laid = Laid::new(12, numbered(3000, 1000));
    pair.hold(&laid).await;
    assert_eq!(pair.look_up("k7").await.unwrap(), noise(7, 1000));
    assert_eq!(pair.replica().metric("blindsum_cache_misses_total").await, 16);

    // In the first slab, and large enough to move every later boundary if slabs were filled in turn.
    let is_early = |key: &String| laid.layout.keying.hash(key).0.bucket(4) == 0;
    let key = numbered(3000, 0).map(|(key, _)| key).find(is_early).unwrap();
    let value = noise(0, 20_000);
    let stored = pair.db.stored_bytes().await;
    pair.put_on_both(&key, &value).await;
    // The bucket, the header, and one of the index's 128 pages.
    let added = pair.db.stored_bytes().await - stored;
    assert!((20_000 + 1280..30_000).contains(&added), "{added}");

    // The index could not be read again.
    pair.db.sql("UPDATE versions SET outline = 'garbled'").await;
    assert_eq!(pair.look_up(&key).await.unwrap(), value);
    assert_eq!(pair.replica().metric("blindsum_cache_misses_total").await, 16);
    assert_eq!(pair.replica().metric("blindsum_cache_preloads_total").await, 1);
}

async fn an_upload_resumes_and_sync_brings_it_to_the_other_replica(engine: Engine) {
    let mut pair = Pair::start(engine);
    let draft = Laid::new(3, numbered(100, 50)).draft();
    draft.begin(pair.replica(), "d", 5).await;
    pair.restart();
    pair.db.run("prune").ok();
    pair.replica().get("/datasets/d").await.refused(404, "no dataset");
    let asked = draft.offer(pair.replica(), "d").await.json();
    assert_eq!(asked["missing"], serde_json::json!([{"start": 5, "end": 8}]));
    draft.finish(pair.replica(), "d").await.json();

    let synced = pair.cluster.client().sync("d", None).await.unwrap();
    assert_eq!(synced.version, draft.outline.version);
    assert_eq!(pair.look_up("k3").await.unwrap(), noise(3, 50));
}

async fn check_finds_a_damaged_bucket_and_sync_repairs_it(engine: Engine) {
    let mut pair = Pair::start(engine);
    let laid = Laid::new(3, numbered(100, 50));
    pair.hold(&laid).await;
    let bucket = laid.layout.keying.hash("k3").0.bucket(3);
    pair.db.sql(&garble(&pair.db, Digest::of(&laid.buckets[bucket]))).await;
    pair.restart();
    pair.db.run("check --data").fails(1, "1 version damaged");
    assert_contains(pair.look_up("k4").await.unwrap_err(), "fails its hash");
    let edit = pair.replica().call(Method::PUT, "/datasets/d/records/k3", "new").await;
    edit.refused(500, "fails its hash");

    let repair = pair.cluster.client().sync("d", None).await.unwrap();
    assert!(repair.sent_bytes < 2 * laid.buckets[bucket].len() as u64);
    assert_eq!(pair.look_up("k3").await.unwrap(), noise(3, 50));
    pair.db.assert_sound();
}

async fn check_holds_stored_buckets_against_the_rules(engine: Engine) {
    let pair = Pair::start(engine);
    let mut laid = Laid::new(1, numbered(10, 50));
    pair.hold(&laid).await;
    laid.buckets.reverse();
    laid.keys.reverse();
    let swapped = laid.draft();
    let asked = swapped.offer(pair.replica(), "d").await;
    swapped.supply(pair.replica(), &asked, usize::MAX).await;
    // No commit would allow it.
    let version = swapped.outline.version;
    let outline = serde_json::to_string(&swapped.outline).unwrap();
    pair.db.sql(&format!("UPDATE versions SET version = '{version}', outline = '{outline}'")).await;
    pair.db.run("check").ok();
    let found = pair.db.run("check --data").fails(1, "1 version damaged");
    assert_contains(found.text(), "wrong bucket");
}

async fn prune_and_a_backup_keep_the_current_buckets(engine: Engine) {
    let mut pair = Pair::start(engine);
    pair.hold(&Laid::new(3, numbered(100, 50))).await;
    let long = noise(0, 300_000);
    pair.put_on_both("k3", &long).await;
    // The old version had a header, a page of index and a bucket of its own.
    let pruned = pair.db.run("prune --retention 0s --grace 0s").ok();
    assert_contains(pruned.text(), "1 version, 0 uploads and 3 chunks");
    pair.db.run("backup copy.db").ok();

    let restored = Database::new(engine);
    run(restored.command("restore").arg(pair.db.folder.path().join("copy.db"))).ok();
    restored.assert_sound();
    pair.cluster.replicas[0] = restored.serve(&[]);
    assert!(pair.look_up("k3").await.unwrap() == long);
    pair.put_on_both("k4", b"after").await;
    assert_eq!(pair.look_up("k4").await.unwrap(), b"after");
}
