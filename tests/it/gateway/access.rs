//! Who may call a gateway, and the settings with which it refuses to start.

use std::net::SocketAddr;

use reqwest::Method;

use super::{assert_problem, with_places};
use crate::support::{Cluster, Reply, certify, run, traffic};

const TOKEN: &str = "a-token-of-more-than-32-characters";
const LOOKUP: &str = "/records/places/1201";

#[tokio::test]
async fn a_request_with_the_marks_of_a_browser_reaches_no_replica() {
    let cluster = with_places();
    let gateway = cluster.gateway(&[]);
    let with = |name, value| Reply::to(gateway.request(Method::GET, LOOKUP).header(name, value));
    for (name, value, part) in [
        ("origin", "https://page.example", "no browser"),
        ("origin", "null", "no browser"),
        ("origin", gateway.url.as_str(), "no browser"),
        ("sec-fetch-site", "cross-site", "no browser"),
        ("host", "rebound.example:7400", "Host"),
        ("host", "localhost.example", "Host"),
        ("host", "127.0.0.1.example", "Host"),
        ("host", "0.0.0.0:7400", "Host"),
        ("host", "", "Host"),
    ] {
        assert_problem(&with(name, value).await, 403, "forbidden", part);
    }
    assert!(traffic(&cluster).concat().is_empty());

    // The `fetch` of Node sends the last of these.
    for (name, value) in [("host", "LocalHost:1"), ("host", "[::1]"), ("sec-fetch-mode", "cors")] {
        assert_eq!(with(name, value).await.json()["found"], true);
    }
}

#[tokio::test]
async fn with_a_token_and_tls_it_answers_to_the_names_in_its_certificate() {
    let cluster = with_places();
    let authority = certify("gateway.example", &cluster.path(""));
    let mut command = cluster.command();
    command.env("BLINDSUM_GATEWAY_TOKEN", TOKEN);
    let gateway = cluster.gateway_as(command, &["--tls-cert", "cert.pem", "--tls-key", "key.pem"]);

    let address: SocketAddr = gateway.url.strip_prefix("https://").unwrap().parse().unwrap();
    let authority = reqwest::Certificate::from_pem(authority.as_bytes()).unwrap();
    let http = reqwest::Client::builder().no_proxy().tls_certs_only([authority]);
    let http = http.resolve("gateway.example", address).build().unwrap();
    let get = |path: &str| http.get(format!("https://gateway.example:{}{path}", address.port()));

    assert_eq!(Reply::to(get(LOOKUP).bearer_auth(TOKEN)).await.json()["found"], true);
    for request in [get(LOOKUP), get(LOOKUP).bearer_auth(&TOKEN[1..]), get("/files/places/a")] {
        let reply = Reply::to(request).await;
        assert_problem(&reply, 401, "unauthorized", "bearer token");
        assert_eq!(reply.headers["www-authenticate"], "Bearer");
    }
    let foreign = get(LOOKUP).bearer_auth(TOKEN).header("host", "other.example");
    assert_problem(&Reply::to(foreign).await, 403, "forbidden", "Host");
    for path in ["/health", "/ready", "/openapi.json"] {
        Reply::to(get(path)).await.json();
    }
}

#[test]
fn settings_that_are_unsafe_or_cannot_work_are_refused_before_it_listens() {
    let cluster = Cluster::of(Vec::new());
    certify("gateway.example", &cluster.path(""));
    // No replica is named, so a gateway that overlooked a fault would still not start.
    let start = |token: Option<&str>, flags: &[&str]| {
        let token = token.map(|token| ("BLINDSUM_GATEWAY_TOKEN", token));
        run(cluster.command().envs(token).arg("gateway").args(flags))
    };
    let exposed = ["--listen", "0.0.0.0:0"];
    let with_tls = [&exposed[..], &["--tls-cert", "cert.pem", "--tls-key", "key.pem"]].concat();
    start(None, &exposed).fails(2, "off loopback");
    start(Some(TOKEN), &exposed).fails(2, "off loopback");
    start(None, &with_tls).fails(2, "off loopback");
    start(Some(TOKEN), &with_tls).fails(2, "no replicas are named");
    start(Some(""), &[]).fails(2, "32 or more");
    start(Some("short"), &[]).fails(2, "32 or more");

    start(None, &["--steady", "1s"]).fails(2, "--dataset");
    start(None, &["--dataset", "d"]).fails(2, "--steady");
    start(None, &["--steady", "0s", "--dataset", "d"]).fails(2, "from 10ms");
    start(None, &["--steady", "1s", "--dataset", "a/b"]).fails(2, "cannot name a dataset");
    start(None, &["--pad-to", "65537"]).fails(2, "at most 65536");

    let alone = Cluster::start(1);
    let taken = alone.urls()[0].trim_start_matches("http://");
    alone.run(&["gateway", "--listen", taken]).fails(2, "needs 2 replicas");
}
