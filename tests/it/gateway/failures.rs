//! Whatever is wrong with the replicas or the version is an error, and never a miss.

use serde_json::json;

use super::{PLACES, assert_problem, post, publish_places, until, with_every_kind, with_places};
use crate::support::{Cluster, assert_contains};

const ABSENT: &str = "/records/places/absent";

#[tokio::test]
async fn a_wrong_answer_fails_all_three_jobs_and_the_log_shows_nothing_that_was_asked() {
    let cluster = with_every_kind();
    let mut gateway = cluster.gateway(&[]);
    gateway.get("/records/places/1202").await.json();
    gateway.get("/files/manual/secret-name").await.refused(404, "secret-name");
    let unknown = json!({ "weights": { "secret-series": 1 } });
    post(&gateway, "/sums/prices", unknown).await.refused(422, "secret-series");

    cluster.proxies[0].meddle_with_answers(|_, exchange| exchange.reply[0] ^= 1);
    let replies = [
        gateway.get(ABSENT).await,
        gateway.get("/records/places/1201").await,
        post(&gateway, "/records/places", json!({ "keys": ["absent"] })).await,
        gateway.get("/files/manual/guide/page.html").await,
        post(&gateway, "/sums/prices", json!({ "weights": { "AAPL": 1 } })).await,
    ];
    for reply in &replies {
        assert_problem(reply, 502, "unverified", "--liars 1");
    }
    let unverified = json!({ "weights": { "AAPL": 1 }, "verify": false });
    assert_eq!(post(&gateway, "/sums/prices", unverified).await.status, 200);

    gateway.stop("TERM");
    let log = gateway.log();
    let lines: Vec<_> = log.lines().skip(1).collect();
    assert_eq!(lines.len(), 1, "{log}");
    assert_contains(lines[0], "failed verification");
}

#[tokio::test]
async fn a_replica_that_is_down_is_an_error_until_it_is_back() {
    let cluster = with_places();
    let gateway = cluster.gateway(&["--timeout", "2s"]);
    assert_eq!(gateway.get("/ready").await.json()["status"], "ready");
    let fail = || cluster.proxies[1].meddle(|exchange| exchange.status = 500);
    // The first failure meets the opening, and the second a dataset that is open.
    for _ in 0..2 {
        fail();
        assert_problem(&gateway.get(ABSENT).await, 502, "unavailable", cluster.urls()[1]);
        assert_problem(&gateway.get("/ready").await, 503, "not-ready", cluster.urls()[1]);
        assert_eq!(gateway.get("/health").await.json()["status"], "ok");
        cluster.proxies[1].meddle(|_| {});
        assert_eq!(gateway.get(ABSENT).await.json()["found"], false);
    }
}

#[tokio::test]
async fn the_flags_for_trust_correct_a_liar() {
    let cluster = Cluster::start(4);
    publish_places(&cluster, PLACES, &[]);
    let cluster = cluster.proxied();
    cluster.proxies[2].meddle_with_answers(|_, exchange| exchange.reply[0] ^= 1);
    let mut gateway = cluster.gateway(&["--liars", "1"]);
    assert_eq!(gateway.get("/records/places/1201").await.json()["values"][0], "New Jersey");
    gateway.stop("TERM");
    assert_contains(gateway.log(), &format!("wrong answers from {}", cluster.urls()[2]));
}

#[tokio::test]
async fn a_batch_that_outweighs_its_list_leaves_no_line_in_the_log() {
    let cluster = Cluster::start(2);
    let list: String = (1000..5000).map(|key| format!("{key}|a place\n")).collect();
    publish_places(&cluster, &list, &[]);
    let padding = ["--pad-to", "8192"];
    let ran = cluster.run(&[&["lookup", "places", "1201"], &padding[..]].concat()).ok();
    assert_contains(ran.stderr, "this lookup moves");
    let mut gateway = cluster.gateway(&padding);
    assert_eq!(gateway.get(ABSENT).await.json()["found"], false);
    gateway.stop("TERM");
    assert!(!gateway.log().contains("moves"), "{}", gateway.log());
}

#[tokio::test]
async fn a_version_that_is_stale_is_an_error_in_both_modes() {
    let cluster = with_places();
    let lag = ["--max-lag", "300ms"];
    let steady = [&lag[..], &["--steady", "50ms", "--dataset", "places"]].concat();
    let gateways = [cluster.gateway(&lag), cluster.gateway(&steady)];
    for gateway in &gateways {
        assert_eq!(gateway.get("/records/places/1203").await.json()["found"], false);
    }
    let newer = "1203|Connecticut\n";
    publish_places(&cluster, newer, &["--replica", cluster.urls()[0]]);
    for gateway in &gateways {
        let reply = until(gateway, "/records/places/1203", "stale").await;
        assert_problem(&reply, 502, "stale", "out of date");
    }
    assert_problem(&gateways[1].get("/ready").await, 503, "not-ready", "out of date");
    publish_places(&cluster, newer, &[]);
    for gateway in &gateways {
        until(gateway, "/records/places/1203", "Connecticut").await;
    }
}

#[tokio::test]
async fn a_version_that_is_unsigned_or_has_expired_is_an_error_in_both_modes() {
    let cluster = with_places();
    let public = cluster.run(&["keygen", "-o", "key"]).ok();
    let trusting = ["--publisher", public.text()];
    let on_demand = cluster.gateway(&trusting);
    assert_problem(&on_demand.get(ABSENT).await, 502, "untrusted", "ask the publisher");

    publish_places(&cluster, PLACES, &["--sign", "key", "--valid-for", "4s"]);
    let steady = [&trusting[..], &["--steady", "50ms", "--dataset", "places"]].concat();
    let gateways = [on_demand, cluster.gateway(&steady)];
    for gateway in &gateways {
        assert_eq!(gateway.get(ABSENT).await.json()["found"], false);
    }
    for gateway in &gateways {
        assert_problem(&until(gateway, ABSENT, "expired").await, 502, "expired", "has expired");
    }
}
