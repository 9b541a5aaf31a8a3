//! The start of an id overrides the publisher's key, and an operator can forge a version to match it.

use blindsum_sdk::{Digest, SigningKey};

use super::{current, publish};
use crate::{
    overrides::{OWN, config},
    support::{Cluster, assert_contains, run},
    terminal::on_terminal,
};

const WARNING: &str = "warning: the publisher's key was not checked";

fn new_publisher() -> String {
    SigningKey::generate().unwrap().publisher().to_string()
}

fn prefix(version: Digest) -> String {
    version.to_string()[..6].into()
}

#[test]
fn every_command_that_takes_a_prefix_warns_that_the_key_was_not_checked() {
    let cluster = Cluster::start(2);
    let key = new_publisher();
    let line = |line: String| cluster.run(&line.split(' ').collect::<Vec<_>>());
    cluster.write("folder/f", "text");
    cluster.write("table.csv", "day,a\nmon,1");
    let kinds: [(_, &[_]); 3] = [
        ("folder", &["get d f", "combine d f=1", "ls d", "sync d"]),
        ("table.csv", &["sum d a=1"]),
        ("table.csv --records", &["lookup d mon"]),
    ];
    for (source, commands) in kinds {
        let id: Digest = line(format!("publish d {source}")).ok().text().parse().unwrap();
        for command in commands {
            let warned =
                line(format!("{command} --at {} --publisher {key}", prefix(id))).ok().stderr;
            for part in [WARNING, "an operator can forge", "whole id", &id.to_string()] {
                assert_contains(&warned, part);
            }
            for flags in [format!("--at {id} --publisher {key}"), format!("--at {}", prefix(id))] {
                let stderr = line(format!("{command} {flags}")).ok().stderr;
                assert!(!stderr.contains(WARNING), "{stderr}");
            }
        }
    }
}

#[tokio::test]
async fn a_key_from_the_environment_or_a_file_brings_the_warning_too() {
    let cluster = Cluster::start(2);
    let key = new_publisher();
    let start = prefix(publish(&cluster, 0..2, "unsigned").await);
    for line in [&["get", "d", "f"][..], &["ls", "d"], &["sync", "d"]] {
        let line = [line, &["--at", &start]].concat();
        cluster.write(OWN, config(&cluster, [0, 1]));
        let ran = run(cluster.command().args(&line).env("BLINDSUM_PUBLISHER", &key));
        assert_contains(ran.ok().stderr, WARNING);
        cluster.write(OWN, format!("publisher = {key:?}\n{}", config(&cluster, [0, 1])));
        assert_contains(cluster.run(&line).ok().stderr, WARNING);
    }
}

#[tokio::test]
async fn sync_asks_on_a_terminal_before_a_prefix_overrides_the_key() {
    let cluster = Cluster::start(2);
    let real = publish(&cluster, 0..2, "real").await;
    let forged = publish(&cluster, [1], "forged").await;
    cluster.write(OWN, config(&cluster, [0, 1]));
    let line = format!("sync d --at {} --publisher {}", prefix(forged), new_publisher());

    let (code, screen) = on_terminal(&cluster, &line, "\n");
    assert_contains(&screen, WARNING);
    assert_contains(&screen, "nothing was copied");
    assert_eq!((code, current(&cluster.replicas[0]).await), (Some(1), Some(real)));

    let (code, _) = on_terminal(&cluster, &line, "y\n");
    assert_eq!((code, current(&cluster.replicas[0]).await), (Some(0), Some(forged)));
}

#[tokio::test]
async fn a_prefix_is_never_signed() {
    let cluster = Cluster::start(1);
    let start = prefix(publish(&cluster, [0], "content").await);
    cluster.run(&["keygen", "-o", "key"]).ok();
    cluster.run(&["sign", "d", "--at", &start, "--sign", "key"]).fails(2, "an operator can forge");
}
