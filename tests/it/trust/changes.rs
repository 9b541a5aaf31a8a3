//! A publisher is told what a version replaces.

use super::current;
use crate::support::{Cluster, assert_contains, files};

#[tokio::test]
async fn a_stray_file_does_not_replace_fifty_unnoticed_and_a_dry_run_replaces_none() {
    let cluster = Cluster::start(2);
    let fifty = cluster.publish("d", &files([9; 50])).await.version;
    cluster.write("folder/stray", "x");
    cluster.write("folder/f7", "other content");
    cluster.write("folder/f8", &files([9; 50])[8].1);
    let dry = cluster.run(&["publish", "d", "folder", "--dry-run"]).ok();
    assert_eq!(current(&cluster.replicas[0]).await, Some(fifty));
    let real = cluster.run(&["publish", "d", "folder"]).ok();
    for ran in [&dry, &real] {
        assert_contains(&ran.stderr, "adds 1 file, changes 1 and removes 48");
        assert_contains(&ran.stderr, "warning: most of the 50 files of d go");
    }
    assert_eq!(dry.text(), real.text());
}

#[test]
fn series_and_keys_are_counted_too_and_a_change_of_kind_is_warned_of() {
    let cluster = Cluster::start(2);
    let publish = |content: &str, flags: &[&str]| {
        cluster.write("data.csv", content);
        cluster.run(&[&["publish", "d", "data.csv"], flags].concat()).ok().stderr
    };
    publish("day,a,b,c\nmon,1,2,3\n", &[]);
    let notes = publish("day,a,b,x,y\nmon,1,9,4,5\n", &[]);
    assert_contains(&notes, "adds 2 series, changes 1 and removes 1");
    assert!(!notes.contains("warning"), "{notes}");

    let notes = publish("key,value\na,1\nb,2\nc,3\n", &["--records"]);
    assert_contains(notes, "warning: this list replaces the 4 series of d");
    let notes = publish("key,value\na,1\nb,9\nx,4\ny,5\n", &["--records"]);
    assert_contains(notes, "adds 2 keys, changes 1 and removes 1");
}

#[tokio::test]
async fn a_deletion_needs_consent_and_says_where_it_did_not_reach() {
    let mut cluster = Cluster::start(2);
    cluster.publish("d", &files([9])).await;
    cluster.run(&["delete", "d"]).fails(2, "confirm with --yes");
    assert!(current(&cluster.replicas[0]).await.is_some());

    cluster.replicas[1].stop("TERM");
    cluster.run(&["delete", "d", "--yes", "--timeout", "1s"]).fails(1, cluster.urls()[1]);
    cluster.replicas[1].resume();
    cluster.run(&["delete", "d", "--yes"]).ok();
    assert_eq!(current(&cluster.replicas[1]).await, None);
    cluster.run(&["delete", "d", "--yes"]).fails(1, "no dataset");
}
