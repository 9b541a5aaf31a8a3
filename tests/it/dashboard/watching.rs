//! What tells an operator that something is stale: metrics, alert rules and the overview's notices.

use std::{fs::File, process::Command};

use reqwest::{Certificate, Method};
use serde_json::json;

use super::{ask, between, edit_database, new_token, now, page, put, query, sign};
use crate::support::{Replica, Reply, TOKEN, assert_contains, certify_until, noise, run};

const RULES: &str = include_str!("../../../deploy/alerts.yml");
const GUIDE: &str = include_str!("../../../docs/monitoring.md");
const DAY: u64 = 24 * 3600;

fn level(metrics: &str, series: &str) -> Option<u64> {
    let start = format!("blindsum_{series} ");
    metrics.lines().find_map(|line| line.strip_prefix(&start)?.parse().ok())
}

/// The metrics of a replica with a certificate, a signed dataset and a query, and so with every series.
async fn every_metric() -> String {
    let mut replica = Replica::start(&[]);
    put(&replica, "a", "1").await;
    sign(&replica, "d", now(), Some(now() + DAY)).await;
    replica.stop("TERM");
    let database = replica.database().display().to_string();
    let flags = ["--db", &database, "--tls-cert", "cert.pem", "--tls-key", "key.pem"];
    let mut secured = Replica::stopped(&flags);
    let authority = certify_until(2100, "127.0.0.1", secured.folder.path());
    secured.resume();
    let authority = Certificate::from_pem(authority.as_bytes()).unwrap();
    let http = reqwest::Client::builder().no_proxy().tls_certs_only([authority]).build().unwrap();
    Reply::to(http.post(format!("{}/answer", secured.url))).await;
    let request = http.get(format!("{}/metrics", secured.url)).bearer_auth(TOKEN);
    Reply::to(request.header("accept", "text/plain")).await.text()
}

#[tokio::test]
async fn a_monitor_sees_each_datasets_age_history_and_signature() {
    let replica = Replica::start(&[]);
    let (monitor, _) = new_token(&replica, "monitor", "prometheus");
    let limited = ["token", "create", "--role", "monitor", "--dataset", "d"];
    replica.operate(&limited).fails(1, "cannot be limited");
    let scrape = async || {
        Reply::to(replica.request(Method::GET, "/metrics").bearer_auth(&monitor)).await.text()
    };
    let of_d = |metrics: &str, name: &str| level(metrics, &format!("{name}{{dataset=\"d\"}}"));
    replica.call(Method::PUT, "/datasets/d/files/a", noise(0, 100_000)).await.json();
    edit_database(&replica, "UPDATE versions SET published = 1234").await;

    let metrics = scrape().await;
    assert_eq!(of_d(&metrics, "dataset_published_timestamp_seconds"), Some(1234));
    assert_eq!(of_d(&metrics, "dataset_bytes"), Some(100_000));
    assert_eq!(of_d(&metrics, "dataset_history_bytes"), Some(0));
    assert_eq!(of_d(&metrics, "dataset_signed"), None);
    assert_eq!(level(&metrics, "certificate_expiry_timestamp_seconds"), None);

    // The second key replaces the first, whose expiry no longer counts.
    sign(&replica, "d", 1000, Some(9000)).await;
    sign(&replica, "d", 2000, Some(5000)).await;
    let metrics = scrape().await;
    assert_eq!(of_d(&metrics, "dataset_signed"), Some(1));
    assert_eq!(of_d(&metrics, "statement_signed_timestamp_seconds"), Some(2000));
    assert_eq!(of_d(&metrics, "statement_expiry_timestamp_seconds"), Some(5000));

    let before = now();
    put(&replica, "a", "1").await;
    let metrics = scrape().await;
    assert_eq!(of_d(&metrics, "dataset_signed"), Some(0));
    assert!(of_d(&metrics, "dataset_published_timestamp_seconds") >= Some(before));
    let history_bytes = of_d(&metrics, "dataset_history_bytes");
    assert!((Some(100_000)..Some(101_000)).contains(&history_bytes), "{history_bytes:?}");
    assert_eq!(level(&metrics, "history_bytes"), history_bytes);

    sign(&replica, "d", 3000, None).await;
    assert_eq!(of_d(&scrape().await, "statement_expiry_timestamp_seconds"), None);
}

#[tokio::test]
async fn each_answered_query_counts_the_rows_in_its_pass() {
    let replica = Replica::start(&[]);
    let version = put(&replica, "a", "1").await;
    // Only a pass in the first of these fields can be joined.
    for (field, rows) in [("gf2", 3), ("gf256", 5)] {
        let mut query = query(&version, field, json!([1]));
        query["rows"] = json!(vec![&query["rows"][0]; rows]);
        ask(&replica, query).await.json();
    }
    let metrics = page(&replica, "/metrics").await;
    let at_most = |rows: &str| level(&metrics, &format!("pass_rows_bucket{{le=\"{rows}\"}}"));
    assert_eq!(["2.0", "4.0", "8.0"].map(at_most), [0, 1, 2].map(Some), "{metrics}");
}

#[tokio::test]
async fn the_rules_use_only_metrics_that_exist_and_the_guide_lists_both() {
    let metrics = every_metric().await;
    // This is the start of the year 2100.
    assert_eq!(level(&metrics, "certificate_expiry_timestamp_seconds"), Some(4_102_444_800));
    let words = RULES.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    for name in words.filter(|word| word.starts_with("blindsum_")) {
        let is_sample = |line: &str| line.split([' ', '{']).next() == Some(name);
        assert!(metrics.lines().any(is_sample), "{name} is not a metric");
    }
    for name in between(&metrics, "# TYPE ", " ").chain(between(RULES, "- alert: ", "\n")) {
        assert_contains(GUIDE, &format!("`{name}`"));
    }
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn promtool_finds_no_fault_in_the_metrics() {
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, every_metric().await).unwrap();
    let metrics = File::open(&saved).unwrap();
    run(Command::new("promtool").args(["check", "metrics"]).stdin(metrics)).ok();
}

#[tokio::test]
async fn the_overview_names_the_signatures_that_need_attention() {
    let replica = Replica::start(&[]);
    let change = async |name: &str, content: &str| {
        replica.call(Method::PUT, &format!("/datasets/{name}/files/f"), content).await.json()
    };
    let now = now();
    for (name, age, left) in [
        ("behind", 0, 7 * DAY),
        ("ending", 6 * DAY, DAY),
        ("fresh", 5 * DAY, 2 * DAY),
        ("hourly", 600, 3000),
        ("over", DAY, 0),
        ("rekeyed", DAY, 0),
        ("yearly", 345 * DAY, 20 * DAY),
    ] {
        change(name, "1").await;
        sign(&replica, name, now - age, Some(now + left)).await;
    }
    sign(&replica, "rekeyed", now, None).await;
    change("behind", "2").await;
    change("never-signed", "1").await;

    let overview = page(&replica, "/admin").await;
    let notices: Vec<_> = between(&overview, r#"role="status">"#, "</p>").collect();
    let expected = [
        "over</a> has a signature that expired at",
        "ending</a> has a signature that expires soon",
        "behind</a> has a current version that is not signed",
    ];
    assert_eq!(notices.len(), expected.len(), "{notices:#?}");
    notices.iter().zip(expected).for_each(|(notice, part)| assert_contains(notice, part));

    for name in ["fresh", "hourly", "yearly"] {
        change(name, "2").await;
    }
    assert_contains(page(&replica, "/admin").await, "marks 1 more");
    let list = page(&replica, "/admin/datasets").await;
    let badges = |word: &str| list.matches(&format!(">{word}</span>")).count();
    assert_eq!(["expired", "expiring", "unsigned"].map(badges), [1, 1, 4]);
}
