//! `get_to` leaves a whole, checked file at its path, or changes nothing.

use std::fs;

use blindsum_sdk::{Error, Scheme};

use crate::support::{Cluster, files};

fn names_in(cluster: &Cluster, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(cluster.path(folder)).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[tokio::test]
async fn get_to_replaces_a_file_with_exactly_the_one_asked_for() {
    let cluster = Cluster::start(2);
    let all = files([5_000, 70, 0]);
    cluster.publish("d", &all).await;
    let client = cluster.builder().scheme(Scheme::Masked).build().unwrap();
    let dataset = client.dataset("d").await.unwrap();
    fs::create_dir(cluster.path("out")).unwrap();
    for (name, content) in &all {
        let report = dataset.get_to(name, cluster.path("out/file")).await.unwrap();
        assert!(cluster.read("out/file") == *content, "{name}");
        assert_eq!(report.received_bytes, 2 * 5_000);
        assert_eq!(names_in(&cluster, "out"), ["file"]);
    }
}

#[tokio::test]
async fn get_to_changes_nothing_when_it_fails() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([5_000, 70])).await;
    let dataset = cluster.client().dataset("d").await.unwrap();
    cluster.write("out/kept", "as it was");

    let homeless = dataset.get_to("f1", cluster.path("out/absent/file")).await;
    assert!(matches!(homeless, Err(Error::Io { .. })), "{homeless:?}");
    cluster.proxies[1].meddle_with_answers(|_, exchange| exchange.reply[0] ^= 1);
    for path in ["out/kept", "out/new"] {
        let unknown = dataset.get_to("f9", cluster.path(path)).await;
        assert!(matches!(unknown, Err(Error::UnknownFile { .. })), "{unknown:?}");
        let spoilt = dataset.get_to("f1", cluster.path(path)).await;
        assert!(matches!(spoilt, Err(Error::Unverified)), "{spoilt:?}");
    }
    assert_eq!(cluster.read("out/kept"), b"as it was");
    assert_eq!(names_in(&cluster, "out"), ["kept"]);
}

#[tokio::test]
async fn get_to_holds_a_large_result_beside_its_path() {
    let cluster = Cluster::start(2);
    // Too large to be held in memory.
    let all = files([(16 << 20) + 1]);
    cluster.publish("d", &all).await;
    let client = cluster.builder().spool_folder(cluster.path("absent")).build().unwrap();
    let dataset = client.dataset("d").await.unwrap();
    assert!(matches!(dataset.get("f0").await, Err(Error::Io { .. })));
    dataset.get_to("f0", cluster.path("file")).await.unwrap();
    assert!(cluster.read("file") == all[0].1);
}
