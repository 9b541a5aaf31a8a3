//! A replica fills its cache ahead of readers, as its metrics show.

use blindsum_core::Digest;
use reqwest::Method;

use super::{Folder, Pair, damage::garble};
use crate::support::{Engine, Laid, assert_contains, noise};

on_both_engines!(
    only_a_node_that_cannot_be_one_of_several_preloads_by_default,
    a_start_loads_the_most_recently_read_as_far_as_there_is_room,
    a_commit_loads_what_changed_in_a_cached_dataset,
    the_lookup_after_an_update_waits_for_nothing,
);

/// The size of a slab in a small cache.
const SLAB: usize = 256 << 10;

/// Files that each make one slab.
fn slabs(seed: u64, count: u64) -> Folder {
    (0..count).map(|n| (format!("f{n}"), noise(seed * 100 + n, SLAB))).collect()
}

impl Pair {
    /// Starts the replica under test anew, and gives the slabs that it preloads.
    async fn serve(&mut self, flags: &[&str]) -> usize {
        self.cluster.replicas[0] = self.db.serve(flags);
        self.replica().preloaded().await
    }

    /// Starts the replica anew with a cache that holds four slabs.
    async fn serve_four_slabs(&mut self) -> usize {
        self.serve(&["--cache", "1100KiB", "--preload", "on"]).await
    }

    async fn misses(&self) -> usize {
        self.replica().metric("blindsum_cache_misses_total").await
    }

    /// Reads a version back, and gives the slabs for which that had to wait.
    async fn misses_of(&self, dataset: &str, files: &Folder) -> usize {
        let before = self.misses().await;
        self.read_back(dataset, files).await.unwrap();
        self.misses().await - before
    }
}

async fn only_a_node_that_cannot_be_one_of_several_preloads_by_default(engine: Engine) {
    let mut pair = Pair::start(engine);
    pair.cluster.publish("d", &slabs(1, 1)).await;
    assert_eq!(pair.serve(&[]).await, usize::from(engine == Engine::Sqlite));
    assert_eq!(pair.serve(&["--preload", "on"]).await, 1);
    assert_eq!(pair.serve(&["--preload", "off"]).await, 0);
}

async fn a_start_loads_the_most_recently_read_as_far_as_there_is_room(engine: Engine) {
    let mut pair = Pair::start(engine);
    let [earlier, damaged, later, unread] = [1, 2, 3, 4].map(|seed| slabs(seed, 3));
    pair.cluster.publish("later", &slabs(5, 3)).await;
    pair.db.sql("UPDATE versions SET last_read = 2").await;
    for (name, files) in
        [("earlier", &earlier), ("damaged", &damaged), ("later", &later), ("unread", &unread)]
    {
        pair.cluster.publish(name, files).await;
    }
    pair.db.sql("UPDATE versions SET last_read = 1 WHERE dataset = 'earlier'").await;
    pair.db.sql("UPDATE versions SET last_read = 3 WHERE dataset = 'damaged'").await;
    pair.db.sql(&garble(&pair.db, Digest::of(&damaged[0].1))).await;

    assert_eq!(pair.serve_four_slabs().await, 4);
    assert_eq!(pair.misses_of("later", &later).await, 0);
    // What no reader has wanted gives way at once.
    let one = slabs(6, 1);
    pair.cluster.publish("one", &one).await;
    assert_eq!(pair.misses_of("one", &one).await, 1);
    assert_eq!(pair.misses_of("one", &one).await, 0);

    pair.cluster.replicas[0].stop("TERM");
    assert_contains(pair.replica().log(), "cannot preload damaged");
}

async fn a_commit_loads_what_changed_in_a_cached_dataset(engine: Engine) {
    let mut pair = Pair::start(engine);
    pair.serve_four_slabs().await;
    let mut files = slabs(1, 3);
    pair.cluster.publish("d", &files).await;
    assert_eq!(pair.misses_of("d", &files).await, 3);

    // There is room for a slab, but nobody has read this dataset.
    let other = slabs(3, 1);
    pair.cluster.publish("other", &slabs(2, 1)).await;
    pair.cluster.publish("other", &other).await;
    assert_eq!(pair.replica().preloaded().await, 0);
    assert_eq!(pair.misses_of("other", &other).await, 1);

    // The cache is full, so each new slab takes the place of the one that it replaces.
    for changed in 0..3 {
        files[changed].1 = noise(changed as u64, SLAB);
        pair.cluster.publish("d", &files).await;
        assert_eq!(pair.replica().preloaded().await, changed + 1);
        assert_eq!(pair.misses_of("d", &files).await, 0);
    }
    // A slab that replaces none evicts none.
    files.push(("f3".into(), noise(9, SLAB)));
    pair.cluster.publish("d", &files).await;
    assert_eq!(pair.replica().preloaded().await, 3);
    assert_eq!(pair.misses_of("other", &other).await, 0);
}

async fn the_lookup_after_an_update_waits_for_nothing(engine: Engine) {
    let mut pair = Pair::start(engine);
    let laid = Laid::new(8, (0..800).map(|n| (format!("k{n}"), noise(n, 1000))));
    for replica in &pair.cluster.replicas {
        laid.draft().finish(replica, "d").await.json();
    }
    assert_eq!(pair.serve_four_slabs().await, 4);
    for replica in &pair.cluster.replicas {
        replica.call(Method::PUT, "/datasets/d/records/k7", "new").await.json();
    }
    assert_eq!(pair.replica().preloaded().await, 5);
    let records = pair.cluster.client().records("d").await.unwrap();
    assert_eq!(records.lookup("k7").await.unwrap().unwrap()[0].as_bytes(), b"new");
    assert_eq!(pair.misses().await, 0);
}
