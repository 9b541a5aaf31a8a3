//! What readers and `sync` make of replicas that differ, with no key to go by.

use blindsum_sdk::{Trust, Warning};
use reqwest::Method;

use super::{current, publish};
use crate::{
    overrides::{OWN, config},
    support::{Cluster, assert_contains},
    terminal::on_terminal,
};

#[tokio::test]
async fn of_two_replicas_one_is_believed_only_after_a_warning_or_a_question() {
    let cluster = Cluster::start(2);
    let real = publish(&cluster, 0..2, "real").await;
    let forged = publish(&cluster, [1], "forged").await;
    assert_contains(cluster.run(&["get", "d", "f"]).ok().stderr, "publish again, or give an id");
    cluster.run(&["sync", "d", "--liars", "1"]).fails(1, "has a newer version");

    cluster.write(OWN, config(&cluster, [0, 1]));
    let (code, screen) = on_terminal(&cluster, "sync d", "\n");
    assert_contains(screen, "nothing was copied");
    assert_eq!((code, current(&cluster.replicas[0]).await), (Some(1), Some(real)));

    let doubt = format!("warning: only {} vouches for version", cluster.urls()[1]);
    assert_contains(cluster.run(&["sync", "d"]).ok().stderr, &doubt);
    assert_eq!(current(&cluster.replicas[0]).await, Some(forged));
}

#[tokio::test]
async fn one_replica_cannot_outvote_those_that_are_down_or_lack_the_dataset() {
    let mut cluster = Cluster::start(4);
    publish(&cluster, [1], "forged").await;
    assert_eq!(cluster.run(&["sync"]).code, Some(1));
    assert_eq!(current(&cluster.replicas[0]).await, None);

    let real = publish(&cluster, 0..3, "real").await;
    publish(&cluster, [1], "forged again").await;
    cluster.replicas[2].stop("KILL");
    assert!(cluster.builder_for(0..3).build().unwrap().sync("d", None).await.is_err());
    assert_eq!(current(&cluster.replicas[0]).await, Some(real));
}

#[tokio::test]
async fn a_liar_that_hides_the_newest_version_is_named_and_brings_back_no_old_one() {
    let cluster = Cluster::start(4);
    publish(&cluster, 0..4, "old").await;
    publish(&cluster, 0..3, "new").await;
    let ran = cluster.run(&["get", "d", "f", "--liars", "1"]);
    assert_ne!(ran.text(), "old");
    assert_contains(&ran.stderr, cluster.urls()[3]);
    assert!(!ran.stderr.contains(&format!("{}:", cluster.urls()[0])), "{}", ran.stderr);

    // With a replica to spare, the others can do without it.
    let cluster = Cluster::start(5);
    publish(&cluster, 0..5, "old").await;
    publish(&cluster, 0..4, "new").await;
    let client = cluster.builder().trust(Trust::default().liars(1)).build().unwrap();
    let dataset = client.dataset("d").await.unwrap();
    assert_eq!(dataset.get("f").await.unwrap(), b"new");
    let names_it = |warning: &Warning| warning.to_string().contains(cluster.urls()[4]);
    assert!(dataset.warnings().iter().any(names_it), "{:?}", dataset.warnings());
}

#[tokio::test]
async fn a_version_that_cannot_be_shown_to_be_older_stays() {
    let cluster = Cluster::start(3);
    publish(&cluster, 0..3, "old").await;
    let new = publish(&cluster, [0], "new").await;
    cluster.replicas[0].operate(&["prune", "--retention", "0s", "--grace", "0s"]).ok();
    cluster.run(&["sync"]).fails(1, "too few replicas show to be older");
    assert_eq!(current(&cluster.replicas[0]).await, Some(new));
}

#[tokio::test]
async fn a_deleted_dataset_comes_back_only_by_its_id() {
    let cluster = Cluster::start(3);
    let version = publish(&cluster, 0..3, "real").await;
    let replica = &cluster.replicas[2];
    assert_eq!(replica.call(Method::DELETE, "/datasets/d", "").await.status, 204);
    cluster.run(&["sync"]).fails(1, "has deleted this dataset");
    assert_eq!(current(replica).await, None);
    cluster.run(&["sync", "d", "--at", &version.to_string()]).ok();
    assert_eq!(current(replica).await, Some(version));
}

#[tokio::test]
async fn nor_does_it_come_back_when_the_list_of_deletions_is_lost() {
    let cluster = Cluster::start(3).proxied();
    publish(&cluster, 0..3, "real").await;
    let replica = &cluster.replicas[2];
    assert_eq!(replica.call(Method::DELETE, "/datasets/d", "").await.status, 204);
    cluster.proxies[2].meddle(|exchange| {
        if exchange.path == "/datasets" {
            exchange.status = 500;
        }
    });
    let error = cluster.client().sync("d", None).await.unwrap_err();
    assert_contains(error.to_string(), "did not say whether it has deleted");
    assert_eq!(current(replica).await, None);
}

#[tokio::test]
async fn a_replica_that_hangs_holds_up_no_other() {
    let cluster = Cluster::start(4).proxied();
    let version = publish(&cluster, 2..4, "real").await;
    cluster.proxies[0].meddle(|exchange| exchange.hang = exchange.path.contains("/uploads"));
    let client = cluster.client();
    let second_has_it = async {
        while current(&cluster.replicas[1]).await != Some(version) {
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
    };
    tokio::select! {
        ended = client.sync("d", None) => panic!("the hang ended first: {ended:?}"),
        () = second_has_it => {}
    }
    let uploads = cluster.proxies[0].take().into_iter().filter(|exchange| exchange.hang);
    assert!(uploads.count() <= 1);
}
