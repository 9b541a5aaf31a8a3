//! `blindsum gateway`, between a caller that speaks plain HTTP and real replicas.

mod access;
mod batches;
#[cfg(unix)]
mod browser;
mod failures;
mod jobs;
mod manual;
#[cfg(unix)]
mod steady;

use std::time::{Duration, Instant};

use reqwest::Method;
use serde_json::Value;

use crate::support::{Cluster, Gateway, Reply, assert_contains};

const PLACES: &str = "1201|New Jersey\n1202|Washington D.C.\n10.0.0.0/8|private\na b?c#d%|odd\n";
const PRICES: &str = "date,AAPL,MSFT\nMonday,250.10,410.25\nTuesday,251.30,\n";

/// Two replicas behind proxies, which hold the records "places".
fn with_places() -> Cluster {
    let cluster = Cluster::start(2);
    publish_places(&cluster, PLACES, &[]);
    cluster.proxied()
}

/// Two replicas behind proxies, which also hold the folder "manual" and the table "prices".
fn with_every_kind() -> Cluster {
    let cluster = with_places();
    cluster.write("manual/guide/page.html", "<script>alert(1)</script>");
    cluster.write("manual/empty", "");
    cluster.run(&["publish", "manual", "manual"]).ok();
    cluster.write("prices.csv", PRICES);
    cluster.run(&["publish", "prices", "prices.csv"]).ok();
    cluster
}

fn publish_places(cluster: &Cluster, list: &str, flags: &[&str]) {
    cluster.write("places.txt", list);
    let publish = ["publish", "places", "places.txt", "--records", "--separator", "|"];
    cluster.run(&[&publish, &["--header", "no"][..], flags].concat()).ok();
}

async fn post(gateway: &Gateway, path: &str, body: Value) -> Reply {
    gateway.call(Method::POST, path, body.to_string()).await
}

/// Expects a problem document with this status and code, whose detail says `part`.
#[track_caller]
fn assert_problem(reply: &Reply, status: u16, code: &str, part: &str) {
    reply.refused(status, part);
    assert_contains(reply.text(), &format!(r#""code":"{code}""#));
    assert_eq!(reply.headers["cache-control"], "no-store");
}

/// Asks for `path` until its reply says `part`.
async fn until(gateway: &Gateway, path: &str, part: &str) -> Reply {
    let deadline = Instant::now() + Duration::from_secs(30);
    loop {
        let reply = gateway.get(path).await;
        if reply.text().contains(part) {
            return reply;
        }
        assert!(Instant::now() < deadline, "{part:?} never came: {}", reply.text());
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
