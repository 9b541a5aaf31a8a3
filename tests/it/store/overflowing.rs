//! A list that is larger than the cache is read about once for each scan.

use blindsum_core::Query;
use rand::{SeedableRng, rngs::StdRng};

use super::scans::{ask, commit, dimensions, random_sum};
use crate::support::{Database, Engine, Laid, Replica, noise};

/// The answer, and the bytes that the node read for it.
async fn read_for(db: &Database, node: &Replica, query: &Query) -> (Vec<u8>, u64) {
    let io = || std::fs::read_to_string(format!("/proc/{}/io", node.pid())).unwrap();
    let before = db.bytes_read(&io()).await;
    let answer = ask(node, query).await;
    (answer, db.bytes_read(&io()).await - before)
}

#[tokio::test]
async fn a_list_of_five_times_the_cache_is_read_about_once_even_after_its_rows_move() {
    // These buckets are enough for the index of their hashes to outgrow SQLite's own cache.
    let values = noise(0, 30 << 20);
    let records = values.chunks(256).enumerate().map(|(n, value)| (format!("k{n}"), value.into()));
    let list = Laid::new(16, records);
    let list_bytes = list.contents().dimensions().total_bytes();
    let db = Database::new(Engine::Sqlite);
    let node = db.serve(&["--cache", &(list_bytes / 5).to_string(), "--preload", "off"]);
    let version = commit(&node, list.draft()).await;
    let of = dimensions(&node, version).await;
    let query = random_sum(version, &of, of.file_count(), &mut StdRng::seed_from_u64(0));

    // The first scan also reads the index, and the part of the list that the cache then keeps.
    let (expected, first) = read_for(&db, &node, &query).await;
    assert!(
        (list_bytes..2 * list_bytes).contains(&first),
        "{first} bytes for a list of {list_bytes}"
    );

    // Each chunk takes the id of its neighbour, so what the node knows of them is wrong. Moving
    // rows leaves pages half empty, so the file is packed again.
    db.sql("UPDATE chunks SET id = -id; UPDATE chunks SET id = 1 - id; VACUUM").await;
    assert!(ask(&node, &query).await == expected);
    let (answer, later) = read_for(&db, &node, &query).await;
    assert!(answer == expected);
    assert!(later < list_bytes * 3 / 2, "{later} bytes for a list of {list_bytes}");
}
