//! Work follows the change, and not the length of the history. It is counted in bytes read.

use std::{fs, process::Command};

use blindsum_core::{
    Digest,
    signing::{SigningKey, Statement},
    upload::CHUNK_BYTES,
};
use reqwest::Method;
use serde_json::json;

use crate::store::{damage::garble, folder};
use crate::support::{Database, Draft, Engine, Laid, Replica, noise, run};

on_both_engines!(
    only_a_full_listing_reads_more_with_a_longer_history,
    a_change_reads_neither_the_index_nor_the_data_that_it_keeps,
    check_reads_a_chunk_once_however_many_versions_have_it,
    prune_reads_of_each_version_only_what_it_changes,
);

const MIB: u64 = 1 << 20;

/// With a name this long, a walk through any index of a long history reads megabytes.
const FEED: &str = "a-feed-whose-name-is-about-as-long-as-that-of-a-dataset-can-be";

/// SQLite's usual pages of 64 KiB would make every request read megabytes, and so hide a walk.
async fn with_small_pages(engine: Engine) -> Database {
    let db = Database::new(engine);
    if engine == Engine::Sqlite {
        db.serve(&[]).stop("TERM");
        db.sql("PRAGMA journal_mode = DELETE; PRAGMA page_size = 4096; VACUUM").await;
    }
    db
}

async fn read_so_far(db: &Database, node: &Replica) -> u64 {
    db.bytes_read(&fs::read_to_string(format!("/proc/{}/io", node.pid())).unwrap()).await
}

/// The bytes that `node` reads for `work`.
async fn read_for<T>(db: &Database, node: &Replica, work: impl Future<Output = T>) -> u64 {
    let before = read_so_far(db, node).await;
    work.await;
    read_so_far(db, node).await - before
}

/// The bytes that an operator's command reads. A shell's counters include those of its children.
async fn read_by(db: &Database, line: &str) -> u64 {
    let before = db.bytes_read("rchar: 0").await;
    let script = format!(r#""$0" {line} --db "$1" && cat /proc/$$/io"#);
    let arguments = ["-c", &script, env!("CARGO_BIN_EXE_blindsum"), &db.location];
    db.bytes_read(run(Command::new("sh").args(arguments)).ok().text()).await - before
}

/// Puts `count` versions before those of the feed.
async fn lengthen(db: &Database, count: u64) {
    let digits = if db.server.is_some() {
        "md5(n::text) || md5(n::text)"
    } else {
        "lower(hex(randomblob(32)))"
    };
    db.sql(&format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count}) \
         INSERT INTO versions (dataset, version, sequence, published, superseded, last_read, kind, \
             field, files, bytes, longest, upload, outline) \
         SELECT '{FEED}', {digits}, -n, 1, 1, n, 'bytes', 'gf256', 1, 1, 1, '', '' FROM numbers"
    ))
    .await;
    if db.server.is_some() {
        db.sql("VACUUM ANALYZE versions, arrivals").await;
    }
}

/// Starts a node, does all that must not depend on the history, and says what each step read.
async fn costs(db: &Database, round: u64) -> Vec<(String, u64)> {
    let before = db.bytes_read("rchar: 0").await;
    let mut node = db.serve(&["--preload", "on"]);
    node.preloaded().await;
    let mut costs = vec![("a start".to_owned(), read_so_far(db, &node).await - before)];
    let draft = Draft::of(&folder(round, 100));
    let publish = async { draft.finish(&node, FEED).await.json() };
    costs.push(("a publish".into(), read_for(db, &node, publish).await));

    let id = draft.outline.version;
    let key = SigningKey::generate().unwrap();
    let statement = json!(Statement::sign(&key, FEED, id, 1, None).unwrap()).to_string();
    let query = json!({"dataset": FEED, "version": id, "field": "gf2", "layers": 1,
                       "rows": [[{"layer": 0, "coefficients": [1, 0, 1]}]]});
    let key = key.publisher().hex();
    let writes = [
        (Method::POST, format!("/datasets/{FEED}/statements"), statement),
        (Method::POST, "/answer".into(), query.to_string()),
        (Method::PUT, format!("/datasets/{FEED}/files/f0"), "new".into()),
    ];
    let reads = [
        format!("/info?dataset={FEED}&publishers={key}&versions={id},0000"),
        format!("/datasets/{FEED}/statements"),
        format!("/datasets/{FEED}/versions/{id}"),
        "/datasets".into(),
        "/metrics".into(),
        "/admin".into(),
        "/admin/datasets".into(),
        format!("/admin/datasets/{FEED}"),
        format!("/admin/datasets/{FEED}?version={id}&from={id}"),
        format!("/admin/datasets/{FEED}/delete"),
        format!("/admin/datasets/{FEED}/versions/{id}/delete"),
    ];
    let reads = reads.map(|path| (Method::GET, path, String::new()));
    for (method, path, body) in writes.into_iter().chain(reads) {
        let call = async {
            let reply = node.call(method, &path, body).await;
            assert!(reply.status < 300, "{path}: {}", reply.text());
        };
        costs.push((path.clone(), read_for(db, &node, call).await));
    }
    node.stop("TERM");
    costs
}

async fn only_a_full_listing_reads_more_with_a_longer_history(engine: Engine) {
    let db = with_small_pages(engine).await;
    let mut node = db.serve(&[]);
    for dataset in [FEED, "gone"] {
        Draft::of(&folder(0, 100)).finish(&node, dataset).await.json();
    }
    node.call(Method::DELETE, "/datasets/gone", "").await;
    node.stop("TERM");
    let short = costs(&db, 1).await;
    lengthen(&db, 25_000).await;
    let mut long = costs(&db, 2).await;
    if engine == Engine::Postgres {
        // A statement that is run often may get a plan that is blind to its values.
        db.sql("ALTER ROLE blindsum SET plan_cache_mode = force_generic_plan").await;
        long.extend(costs(&db, 3).await);
    }
    for ((step, short), (_, long)) in short.iter().cycle().zip(long) {
        // The trees have grown deeper, and one page counts a thousand versions.
        assert!(long < short + MIB, "{step} went from {short} to {long}");
    }
    let node = db.serve(&[]);
    assert!(read_for(&db, &node, node.get(&format!("/datasets/{FEED}"))).await > 2 * MIB);
}

/// The size of the index of [`large`], so that no work which reads all of it stays below this.
const INDEX_BYTES: u64 = 5 * MIB;

/// Records with 5 MiB of index and 8 MiB of data, in which the key `k0` has this value.
fn large(value: &[u8]) -> Draft {
    let others = (1..2000).map(|n| (format!("k{n}"), noise(n, 4 << 10)));
    Laid::new(17, others.chain([("k0".into(), value.into())])).draft()
}

async fn a_change_reads_neither_the_index_nor_the_data_that_it_keeps(engine: Engine) {
    let db = with_small_pages(engine).await;
    let node = db.serve(&["--preload", "off"]);
    let first = large(b"first");
    let second = large(b"second");
    first.finish(&node, "d").await.json();
    let update = read_for(&db, &node, second.finish(&node, "d")).await;
    assert!(update < INDEX_BYTES, "{update}");

    let go_back =
        async { assert_eq!(first.offer_if(&node, "d", "*").await.json()["state"], "committed") };
    let back = read_for(&db, &node, go_back).await;
    assert!(back < INDEX_BYTES, "{back}");
    let edit = async { node.call(Method::PUT, "/datasets/d/records/k0", "second").await.json() };
    let edit = read_for(&db, &node, edit).await;
    assert!(edit < INDEX_BYTES, "{edit}");

    // Without a condition, an earlier version is read whole, and so can be repaired.
    db.sql(&garble(&db, first.outline.index[1])).await;
    assert_eq!(first.offer(&node, "d").await.json()["state"], "needs-pages");
    first.finish(&node, "d").await.json();
    db.assert_sound();
}

async fn check_reads_a_chunk_once_however_many_versions_have_it(engine: Engine) {
    let db = with_small_pages(engine).await;
    let mut node = db.serve(&[]);
    let mut long = noise(0, 4 * MIB as usize);
    // It changes, is renamed, goes and comes back, and is in other datasets.
    for round in 0..3 {
        for dataset in ["d", "e"] {
            long[0] += 1;
            let files = [(format!("long{round}"), long.clone())];
            Draft::of(&files).finish(&node, dataset).await.json();
            Draft::of(&folder(round, 10)).finish(&node, dataset).await.json();
        }
    }
    node.stop("TERM");
    let for_data = read_by(&db, "check --data").await - read_by(&db, "check").await;
    assert!(for_data < 2 * db.stored_bytes().await, "{for_data}");

    // Damage is found both in a chunk that all share, and in one that only the oldest has.
    let shared = Digest::of(&long[CHUNK_BYTES..][..CHUNK_BYTES]);
    long[0] -= 5;
    db.sql(&garble(&db, Digest::of(&long[..CHUNK_BYTES]))).await;
    db.run("check --data").fails(1, "1 version damaged");
    db.sql(&garble(&db, shared)).await;
    db.run("check --data").fails(1, "6 versions damaged");
}

async fn prune_reads_of_each_version_only_what_it_changes(engine: Engine) {
    let db = with_small_pages(engine).await;
    let node = db.serve(&["--preload", "off"]);
    large(b"").finish(&node, "d").await.json();
    let mut costs = Vec::new();
    for round in 0..2 {
        for key in 0..4 {
            node.call(Method::PUT, &format!("/datasets/d/records/k{key}"), [round]).await.json();
        }
        costs.push(read_by(&db, "prune").await);
    }
    assert!(costs[1] < costs[0] + 5 * MIB, "{costs:?}");
    assert_eq!(
        db.run("prune --retention 0s --grace 0s").ok().text().get(..18),
        Some("removed 8 versions")
    );
    db.assert_sound();
}
