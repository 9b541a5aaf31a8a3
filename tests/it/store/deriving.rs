//! A node makes a version's memory from another's, and answers as one that has loaded it afresh.

use std::collections::BTreeMap;

use blindsum_core::{
    Digest, Query,
    internal::{Dimensions, Shard, Split},
    upload::CHUNK_BYTES,
};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use super::scans::{CACHED, MIB, READ, ask, commit, dimensions, keyed, random_sum, scan};
use crate::support::{Cluster, Database, Draft, Engine, Laid, Replica, noise};

on_both_engines!(
    buckets_that_grow_shrink_and_empty_give_the_answers_of_a_fresh_load,
    files_that_come_go_and_change_give_the_answers_of_a_fresh_load,
    series_that_change_their_width_give_the_answers_of_a_fresh_load,
    a_change_is_all_that_is_read_and_nearly_all_that_is_added,
);

/// Three nodes of one replica.
struct Nodes {
    /// Its one node takes the commits.
    writer: Cluster,
    bystander: Replica,
    /// Its cache holds nothing, so it reads all that it scans.
    fresh: Replica,
    versions: Vec<Digest>,
    random: StdRng,
    _db: Database,
}

impl Nodes {
    fn start(engine: Engine, flags: &[&str]) -> Self {
        let db = Database::new(engine);
        let serve = |cache| db.serve(&[&["--cache", cache, "--preload", "off"], flags].concat());
        Self {
            writer: Cluster::of(vec![serve("32MiB")]),
            bystander: serve("12MiB"),
            fresh: serve("1KiB"),
            versions: Vec::new(),
            random: StdRng::seed_from_u64(27),
            _db: db,
        }
    }

    fn writer(&self) -> &Replica {
        &self.writer.replicas[0]
    }

    /// Compares the nodes on a new version, and on any earlier one. The bystander skips some.
    async fn compare(&mut self, new: Digest) {
        self.versions.push(new);
        let earlier = *self.versions.choose(&mut self.random).unwrap();
        let is_skipped = self.random.random_ratio(1, 3);
        for version in [new, earlier] {
            let dimensions = dimensions(&self.fresh, version).await;
            for query in queries(version, &dimensions, &mut self.random) {
                let expected = ask(&self.fresh, &query).await;
                let round = self.versions.len();
                assert!(ask(self.writer(), &query).await == expected, "{round}: {query:?}");
                if !is_skipped {
                    assert!(ask(&self.bystander, &query).await == expected, "{round}: {query:?}");
                }
            }
        }
    }

    /// Without this, the comparisons could be of fresh loads alone.
    async fn assert_little_was_read(&self, whole_bytes: usize) {
        assert_eq!(self.fresh.metric(CACHED).await, 0);
        for node in [self.writer(), &self.bystander] {
            let read = node.metric(READ).await;
            assert!(read < whole_bytes / 3, "{read} of {whole_bytes}");
        }
    }
}

/// A sum of every byte, and where the kind allows, one of a shard that is split into groups.
fn queries(version: Digest, dimensions: &Dimensions, random: &mut StdRng) -> Vec<Query> {
    let whole = random_sum(version, dimensions, dimensions.file_count(), random);
    if dimensions.kind().has_series() {
        return vec![whole];
    }
    let mut split = random_sum(version, dimensions, 64, random);
    split.shard = Some(Shard::new(64 * random.random_range(0..4), 64));
    split.split = Some(Split::new(random.random(), 2));
    vec![whole, split]
}

/// Empty, short or, now and then, at the edge of a chunk.
fn any_size(random: &mut StdRng) -> usize {
    match random.random_range(0..40) {
        0 => CHUNK_BYTES + random.random_range(0..60) - 40,
        1..5 => 0,
        _ => random.random_range(1..6000),
    }
}

/// Removes, adds or changes a few of the first 400 keys.
fn change(values: &mut BTreeMap<String, Vec<u8>>, random: &mut StdRng) {
    for _ in 0..random.random_range(1..10) {
        let key = format!("k{}", random.random_range(0..400));
        if random.random_ratio(1, 3) {
            values.remove(&key);
        } else {
            values.insert(key, noise(random.random(), any_size(random)));
        }
    }
}

async fn buckets_that_grow_shrink_and_empty_give_the_answers_of_a_fresh_load(engine: Engine) {
    let mut nodes = Nodes::start(engine, &["--shard-size", "1MiB"]);
    let mut records = keyed(380, 5000);
    let mut whole_bytes = 0;
    for round in 0..36 {
        change(&mut records, &mut nodes.random);
        // One bucket grows past the longest stripe, changes there, and goes.
        match round {
            20 | 22 => _ = records.insert("long".into(), noise(1, 4 * MIB + round)),
            24 => _ = records.remove("long"),
            _ => {}
        }
        let depth = if round < 32 { 8 } else { 9 };
        let laid = Laid::new(depth, records.clone());
        whole_bytes += laid.buckets.iter().map(Vec::len).sum::<usize>();
        let version = commit(nodes.writer(), laid.draft()).await;
        nodes.compare(version).await;
    }
    nodes.assert_little_was_read(whole_bytes).await;
}

async fn files_that_come_go_and_change_give_the_answers_of_a_fresh_load(engine: Engine) {
    let mut nodes = Nodes::start(engine, &[]);
    let mut files = keyed(380, 5000);
    let mut whole_bytes = 0;
    for _ in 0..24 {
        change(&mut files, &mut nodes.random);
        whole_bytes += files.values().map(Vec::len).sum::<usize>();
        let version = commit(nodes.writer(), Draft::of(&Vec::from_iter(files.clone()))).await;
        nodes.compare(version).await;
    }
    nodes.assert_little_was_read(whole_bytes).await;
}

async fn series_that_change_their_width_give_the_answers_of_a_fresh_load(engine: Engine) {
    const SERIES: usize = 64;
    const ROWS: usize = 20;
    let mut nodes = Nodes::start(engine, &[]);
    let cell = |row: usize, series: usize| (row * SERIES + series).to_string();
    let mut rows: Vec<Vec<_>> =
        (0..ROWS).map(|row| (0..SERIES).map(|series| cell(row, series)).collect()).collect();
    let names: Vec<_> = (0..SERIES).map(|series| format!("s{series}")).collect();
    for round in 0..12 {
        // A value past 32 bits doubles the memory of its series.
        let large = nodes.random.random_range(1..1000_u64) << (round % 2 * 32);
        rows[0][nodes.random.random_range(0..6)] = large.to_string();
        let mut csv = format!("day,{}\n", names.join(","));
        for (day, row) in rows.iter().enumerate() {
            csv += &format!("day {day},{}\n", row.join(","));
        }
        nodes.writer.write("table.csv", csv);
        nodes.writer.run(&["publish", "d", "table.csv"]).ok();
        let listed = nodes.writer().get("/datasets/d").await.json();
        nodes.compare(listed["versions"][0]["version"].as_str().unwrap().parse().unwrap()).await;
    }
    nodes.assert_little_was_read(12 * SERIES * ROWS * 8).await;
}

async fn a_change_is_all_that_is_read_and_nearly_all_that_is_added(engine: Engine) {
    let nodes = Nodes::start(engine, &[]);
    let mut records = keyed(4000, 1000);
    let old = Laid::new(11, records.clone());
    let first = commit(nodes.writer(), old.draft()).await;
    for node in [nodes.writer(), &nodes.bystander] {
        assert!(scan(node, first).await > 4_000_000);
    }
    let read = nodes.writer().metric(READ).await;

    records.extend(keyed(20, 900));
    let new = Laid::new(11, records);
    let pairs = new.buckets.iter().zip(&old.buckets);
    let changed: usize = pairs.filter(|(new, old)| new != old).map(|(new, _)| new.len()).sum();
    let second = commit(nodes.writer(), new.draft()).await;
    assert_eq!(nodes.writer().metric(READ).await - read, changed);
    assert_eq!(scan(nodes.writer(), second).await, 0);
    assert_eq!(scan(&nodes.bystander, second).await, changed);
    for node in [nodes.writer(), &nodes.bystander] {
        assert_eq!(scan(node, first).await, 0);
        let cached = node.metric(CACHED).await;
        assert!(cached < 4_600_000, "{cached}");
    }
}
