//! Agreeing on a version with stale or hostile replicas, and bringing them together again.

use blindsum_sdk::{Digest, Error, Trust, Warning};
use serde_json::{Value, json};

use crate::{
    support::{Cluster, Exchange, assert_contains, files, noise},
    trust::publish,
};

#[tokio::test]
async fn a_version_that_too_few_hold_is_not_taken_and_brings_a_warning() {
    let cluster = Cluster::start(5);
    let real = publish(&cluster, 0..5, "real").await;
    for (forgers, trust) in [(1, Trust::default().liars(1)), (2, Trust::default().collude(2))] {
        publish(&cluster, 0..forgers, "forged").await;
        let dataset = cluster.builder().trust(trust).build().unwrap().dataset("d").await.unwrap();
        assert_eq!(dataset.get("f").await.unwrap(), b"real");
        assert!(
            matches!(dataset.warnings(), [Warning::VersionsDiffer { using, others, .. }] if *using == real && others.len() == forgers)
        );
    }
}

#[tokio::test]
async fn a_rollback_is_outvoted_or_warned_of_and_a_pin_rules_it_out() {
    let cluster = Cluster::start(3);
    let old = publish(&cluster, 0..3, "old").await.to_string();
    let new = publish(&cluster, 0..3, "new").await.to_string();
    assert!(!cluster.run(&["get", "d", "f"]).ok().stderr.contains("warning"));
    assert_eq!(cluster.run(&["get", "d", "f", "--at", &old]).ok().text(), "old");

    for (rolled_back, read) in [(1, "new"), (2, "old")] {
        publish(&cluster, 0..rolled_back, "old").await;
        let ran = cluster.run(&["get", "d", "f"]).ok();
        assert_eq!(ran.text(), read);
        assert_contains(ran.stderr, "newest versions differ");
        assert_eq!(cluster.run(&["get", "d", "f", "--at", &new]).ok().text(), "new");
    }
}

#[tokio::test]
async fn a_manifest_must_hash_to_its_version_and_keep_to_the_rules() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &[("aa/x".into(), b"real".into())]).await;
    let swap_name = |manifest: &[u8]| {
        let at = manifest.windows(4).position(|name| name == b"aa/x").unwrap();
        [&manifest[..at], b"../x", &manifest[at + 4..]].concat()
    };
    let real = cluster.client().dataset("d").await.unwrap().manifest().as_bytes().to_vec();
    cluster.proxies[0].meddle(|e| {
        if e.path.contains("/versions/") {
            *e.reply.last_mut().unwrap() ^= 1;
        }
    });
    assert_eq!(cluster.client().dataset("d").await.unwrap().get("aa/x").await.unwrap(), b"real");

    // Both replicas vouch for a manifest whose name leads outside the folder.
    for proxy in &cluster.proxies {
        let escaping = swap_name(&real);
        let vouch = move |e: &mut Exchange| {
            if e.path.contains("/versions/") {
                e.status = 200;
                e.reply = escaping.clone();
            } else if e.path == "/datasets/d" {
                let mut history: Value = serde_json::from_slice(&e.reply).unwrap();
                history["versions"][0]["version"] = json!(Digest::of(&escaping));
                e.reply = history.to_string().into();
            }
        };
        proxy.meddle(vouch);
    }
    cluster.run(&["get", "d", "../x", "-o", "out/"]).fails(1, "manifest that is invalid");
    assert!(!cluster.path("x").exists());
}

#[tokio::test]
async fn what_a_replica_says_is_bounded_and_cannot_steer_the_terminal() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([9])).await;
    cluster.proxies[0].meddle_with_answers(|_, e| e.reply = vec![0; 1 << 20]);
    cluster.run(&["get", "d", "f0"]).fails(1, "sent over 5 bytes");

    let problem =
        json!({"detail": format!("\x1b[2J\nerror: forged{}", "!".repeat(9_000))}).to_string();
    cluster.proxies[0].meddle_with_answers(move |_, e| {
        e.status = 400;
        e.reply = problem.clone().into();
    });
    let said = cluster.run(&["get", "d", "f0"]).fails(1, r"\u{1b}[2J\nerror: forged").stderr;
    assert!(said.len() < 2_000);

    cluster.proxies[0].meddle(|e| {
        e.reply = String::from_utf8_lossy(&e.reply).replace("\"bytes\",", r#""\u001b[2J","#).into()
    });
    assert_contains(cluster.run(&["ls"]).ok().text(), r"\u{1b}[2J");
}

#[tokio::test]
async fn a_partial_publish_is_reported_and_sync_completes_it() {
    let mut cluster = Cluster::start(4);
    publish(&cluster, 0..3, "old").await;
    cluster.write("in/big", noise(1, 700_000));
    cluster.write("in/f", "new");
    (2..4).for_each(|n| _ = cluster.replicas[n].stop("KILL"));
    let urls = cluster.urls();
    let ran = cluster
        .run(&["publish", "d", "in"])
        .fails(1, &format!("reached only {}, {};", urls[0], urls[1]));
    assert_contains(ran.stderr, urls[3]);
    assert_contains(cluster.run(&["status"]).fails(1, "in reach").text(), "down: ");

    (2..4).for_each(|n| cluster.replicas[n].resume());
    let status = cluster.run(&["status", "--json"]).fails(1, "blindsum sync").json();
    assert_eq!((&status["agree"], &status["replicas"][3]["versions"]), (&json!(false), &json!({})));

    // The first source spoils what it supplies, and is passed over.
    let cluster = cluster.proxied();
    cluster.proxies[0].meddle(|e| {
        e.reply.last_mut().into_iter().for_each(|byte| *byte ^= u8::from(e.path == "/chunks"))
    });
    cluster.run(&["sync"]).ok();
    assert_contains(cluster.run(&["status"]).ok().text(), "d: the replicas agree");
    let dataset = cluster.builder_for(2..4).build().unwrap().dataset("d").await.unwrap();
    assert_eq!(dataset.get("big").await.unwrap(), noise(1, 700_000));
    assert_eq!(cluster.client().sync("d", None).await.unwrap().sent_bytes, 0);
}

#[tokio::test]
async fn sync_neither_guesses_nor_rolls_back_nor_spreads_a_lone_version() {
    let cluster = Cluster::start(3);
    let one = publish(&cluster, [0], "one").await;
    let two = publish(&cluster, [1], "two").await;
    assert_contains(
        cluster.client().sync("d", None).await.unwrap_err(),
        "which version is newer; pin",
    );
    cluster.run(&["sync", "d"]).fails(1, "choose with --at");
    assert_eq!(cluster.client().sync("d", Some(two)).await.unwrap().version, two);

    publish(&cluster, [0], "one").await;
    assert!(
        matches!(cluster.client().sync("d", None).await, Err(Error::Incomplete { reached, .. }) if reached.len() == 2)
    );
    let status = cluster.client().status().await.unwrap();
    assert!(
        status
            .replicas
            .iter()
            .map(|replica| replica.newest("d").unwrap().version)
            .eq([one, two, two])
    );
}
