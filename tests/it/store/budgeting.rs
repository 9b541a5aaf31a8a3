//! Readers at many versions are answered or refused within the memory for versions, and what no
//! reader needs is freed.

use std::{cell::Cell, time::Duration};

use blindsum_core::{Digest, Field, Query, Rows, Vector, Window};
use futures_util::future::join_all;
use reqwest::Method;

use super::scans::{CACHED, MIB, commit, keyed, scan};
use crate::support::{Database, Engine, Laid, Replica, Reply};

on_both_engines!(
    readers_at_28_versions_stay_within_the_budget_and_leave_the_current_one_alone,
    versions_larger_than_the_budget_are_served_one_at_a_time,
    what_only_unread_versions_need_is_freed,
);

const HELD: &str = "blindsum_version_bytes";
const LOADS: &str = "blindsum_version_loads_total";

/// What versions that have been replaced may take with this cache.
const BUDGET: usize = 16 * MIB;
const FLAGS: [&str; 6] = ["--cache", "64MiB", "--buffers", "64MiB", "--preload", "off"];

/// A node that has loaded only the last of `count` versions with 2^`depth` buckets, and their ids.
async fn stocked(db: &Database, depth: u8, count: usize) -> (Replica, Vec<Digest>) {
    let writer = db.serve(&[]);
    let draft = Laid::new(depth, [("key".into(), vec![0])]).draft();
    draft.finish(&writer, "d").await.json();
    let mut versions = vec![draft.outline.version];
    for value in 1..count {
        let put = writer.call(Method::PUT, "/datasets/d/records/key", value.to_string()).await;
        versions.push(put.json()["version"].as_str().unwrap().parse().unwrap());
    }
    let node = db.serve(&FLAGS);
    assert_eq!(look_up(&node, depth, versions[count - 1]).await.status, 200);
    (node, versions)
}

async fn look_up(node: &Replica, depth: u8, version: Digest) -> Reply {
    let mut rows = Rows::new(Field::GF2, 1 << depth, 1);
    rows.push([(0, &Vector::from_elements(Field::GF2, &vec![1; 1 << depth]).unwrap())]);
    let query = Query::new("d", version, Window::new(0, 32 * u64::from(depth) + 10), rows);
    Reply::to(node.binary_query(query.encode().unwrap())).await
}

/// Looks up in each version at once, and asks for its header. A reader who is told to wait tries
/// again. It gives the most memory that versions were seen to hold meanwhile.
async fn crowd(node: &Replica, depth: u8, versions: &[Digest]) -> usize {
    let read = async |&version| {
        let header = format!("/datasets/d/versions/{version}");
        loop {
            let replies = tokio::join!(look_up(node, depth, version), node.get(&header));
            let Some(failed) = [replies.0, replies.1].into_iter().find(|reply| reply.status != 200)
            else {
                return;
            };
            failed.refused(503, "too many versions");
            assert_eq!(failed.headers["retry-after"], "1");
        }
    };
    let most = Cell::new(0);
    let watch = async {
        loop {
            most.set(most.get().max(node.metric(HELD).await));
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::select! {
        _ = join_all(versions.iter().map(read)) => {}
        () = watch => {}
    }
    most.get().max(node.metric(HELD).await)
}

async fn readers_at_28_versions_stay_within_the_budget_and_leave_the_current_one_alone(
    engine: Engine,
) {
    let db = Database::new(engine);
    let (node, versions) = stocked(&db, 14, 29).await;
    let one = node.metric(HELD).await;
    assert!(28 * one > 4 * BUDGET, "{one}");
    let most = crowd(&node, 14, &versions[..28]).await;
    assert!((BUDGET / 2..=one + BUDGET).contains(&most), "{most}");

    let loads = node.metric(LOADS).await;
    assert!(loads >= 29, "{loads}");
    assert_eq!(look_up(&node, 14, versions[28]).await.status, 200);
    assert_eq!(node.metric(LOADS).await, loads);
}

async fn versions_larger_than_the_budget_are_served_one_at_a_time(engine: Engine) {
    let db = Database::new(engine);
    let (node, versions) = stocked(&db, 17, 4).await;
    let one = node.metric(HELD).await;
    assert!(one > BUDGET, "{one}");
    // Beside the current version there is one, which takes a little more while it is loaded.
    let most = crowd(&node, 17, &versions[..3]).await;
    assert!((2 * one..one * 5 / 2).contains(&most), "{most} for {one}");
}

async fn what_only_unread_versions_need_is_freed(engine: Engine) {
    let db = Database::new(engine);
    let nodes = [db.serve(&[]), db.serve(&[])];
    let mut records = keyed(256, 32 << 10);
    let mut versions = Vec::new();
    for round in 0..14 {
        // So much changes that every version has a copy of its own.
        records.extend(keyed(24, (32 << 10) + round));
        versions.push(commit(&nodes[0], Laid::new(10, records.clone()).draft()).await);
        for node in &nodes {
            scan(node, versions[round]).await;
            // One reader follows a few versions behind, and one stays at the first.
            assert_eq!(scan(node, versions[round.saturating_sub(2)]).await, 0);
            assert_eq!(scan(node, versions[0]).await, 0);
        }
    }
    for node in &nodes {
        let cached = node.metric(CACHED).await;
        assert!(cached < (2 * 8 + 32 + 2) * MIB, "{cached}");
        // Each index counts for 1 MiB. The current one is left, and the ten that were used last.
        assert_eq!(node.metric(HELD).await, 11 * MIB);
    }
}
