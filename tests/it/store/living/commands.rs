//! `update`, `sync --follow` and their flags, as people run them.

use reqwest::Method;

use super::{Engine, Feed};
use crate::support::{Cluster, Ran, assert_contains, run};

#[cfg(unix)]
on_both_engines!(a_mirror_follows_each_signed_version_and_nothing_else);

fn line(cluster: &Cluster, line: &str) -> Ran {
    run(cluster.command().args(line.split(' ')))
}

#[test]
fn an_update_reads_its_lists_as_publish_does_and_prints_the_same_id() {
    let cluster = Cluster::start(2);
    cluster
        .write("old.csv", "host,why,since\nA.example,ads,1\nb.example,spam,2\nc.example,ads,3\n");
    cluster.write("add.csv", "since,host,why\n4,a.EXAMPLE,malware\n5,d.example,\"x, y\"\n");
    cluster.write("gone.txt", " B.example \r\nnever.example\n");
    cluster.write(
        "new.csv",
        "host,why,since\na.example,malware,4\nc.example,ads,3\nd.example,\"x, y\",5\n",
    );
    let flags = "--key host --ignore-case";
    line(&cluster, &format!("publish d old.csv {flags} --buckets 4")).ok();
    let whole = line(&cluster, &format!("publish d new.csv {flags} --buckets 4 --dry-run")).ok();

    let update = format!("update d --add add.csv --remove gone.txt {flags}");
    assert_eq!(line(&cluster, &format!("{update} --dry-run")).ok().text(), whole.text());
    line(&cluster, &format!("{update} --max-removed 30%")).fails(1, "remove 1 of 3, or 33.3%");
    line(&cluster, "lookup d d.example").fails(3, "");
    let updated = line(&cluster, &update).ok();
    assert_eq!(updated.text(), whole.text());
    assert_contains(&updated.stderr, "adds 1 key, changes 1 and removes 1");

    cluster.write("empty.txt", "# Nothing new.\n");
    assert_eq!(line(&cluster, "update d --add empty.txt").ok().text(), whole.text());
    line(&cluster, "update d --add add.csv --key host --value why").fails(1, "but the dataset has");
    line(&cluster, "update d").fails(2, "--add");
    line(&cluster, "update d --remove gone.txt --key host").fails(2, "describe the list of --add");
    line(&cluster, "update d --remove gone.txt --max-removed 0.2").fails(2, "with its sign");
    line(&cluster, &format!("publish d old.csv {flags} --max-removed 10%"))
        .fails(1, "remove 1 of 3");
}

#[cfg(unix)]
async fn a_mirror_follows_each_signed_version_and_nothing_else(engine: Engine) {
    let feed = Feed::start(engine, 2, true).await;
    let cluster = &feed.cluster;
    let key = feed.signing_key().unwrap().publisher().to_string();
    line(cluster, "sync --follow").fails(2, "name the key with --publisher");

    line(cluster, "lookup feed first --max-lag 1h").fails(2, "or leave --max-lag out");

    feed.add([0], "first").await;
    let lagging = line(cluster, &format!("lookup feed first --publisher {key} --max-lag 1h"));
    lagging.fails(3, "may be out of date");

    let mut command = cluster.command();
    command.args(["sync", "--follow", "--publisher", &key]);
    let mut mirror = crate::support::Daemon::start(&mut command, "following feed");
    line(cluster, &format!("lookup feed first --publisher {key}")).ok();
    let second = feed.add([0], "second").await;
    let edited = cluster.replicas[0].call(Method::PUT, "/datasets/feed/records/edit", "").await;
    assert_eq!(feed.version().await, second);

    let current = async |replica: usize| {
        cluster.replicas[replica].get("/datasets/feed").await.json()["versions"][0]["version"]
            .take()
    };
    assert_eq!(current(0).await, edited.json()["version"]);
    assert_eq!(current(1).await, second.to_string());
    assert!(!mirror.stop("TERM").contains("warning"));
}

#[cfg(unix)]
#[tokio::test]
async fn sync_says_so_before_it_displaces_an_unsigned_version() {
    let feed = Feed::start(Engine::Sqlite, 2, true).await;
    let cluster = &feed.cluster;
    cluster.write(crate::overrides::OWN, crate::overrides::config(cluster, [0, 1]));
    let sync = format!("sync feed --publisher {}", feed.signing_key().unwrap().publisher());
    feed.add([0], "signed").await;
    assert!(!line(cluster, &sync).ok().stderr.contains("unsigned"));

    cluster.replicas[1].call(Method::PUT, "/datasets/feed/records/edit", "").await.json();
    let (code, screen) = crate::terminal::on_terminal(cluster, &sync, "n\n");
    assert_contains(screen, "is unsigned, and gives way");
    assert_eq!(code, Some(1));
    assert_contains(line(cluster, &sync).ok().stderr, "is unsigned, and gives way");
}
