//! `serve --allow-origin` opens the reading routes to web pages, and nothing else.

use std::{io::Write, net::TcpStream};

use reqwest::{Method, RequestBuilder};
use serde_json::json;

use crate::support::{Cluster, Replica, Reply, TOKEN, assert_contains, files};

const PAGE: &str = "https://app.example";
const ALLOW_ORIGIN: &str = "access-control-allow-origin";

fn from_page(replica: &Replica, origin: &str, method: Method, path: &str) -> RequestBuilder {
    replica.request(method, path).header("origin", origin)
}

async fn preflight(replica: &Replica, origin: &str, method: &Method, path: &str) -> Reply {
    let request = from_page(replica, origin, Method::OPTIONS, path);
    Reply::to(request.header("access-control-request-method", method.as_str())).await
}

fn has_cors(reply: &Reply) -> bool {
    reply.headers.keys().any(|name| name.as_str().starts_with("access-control-"))
}

fn varies_by(reply: &Reply, name: &str) -> bool {
    reply.headers.get_all("vary").iter().any(|value| value == name)
}

#[track_caller]
fn assert_shared(reply: &Reply, origin: &str) {
    assert_eq!(reply.headers[ALLOW_ORIGIN], origin);
    assert_eq!(reply.headers["access-control-expose-headers"], "retry-after");
    assert!(!reply.headers.contains_key("access-control-allow-credentials"));
    assert!(varies_by(reply, "Origin"));
}

#[tokio::test]
async fn the_routes_that_readers_need_are_opened_and_no_others() {
    let replica = Replica::start(&["--allow-origin", PAGE]);
    let description = replica.get("/openapi.json").await.json();
    let described = description["paths"].as_object().unwrap();
    let pages = ["/admin", "/admin/sign-in", "/admin/tokens", "/admin/style.css", "/nowhere"];
    let mut opened = 0;
    for route in described.keys().map(String::as_str).chain(pages) {
        for method in [Method::GET, Method::POST, Method::PUT, Method::DELETE] {
            let security = &description["paths"][route][method.as_str().to_lowercase()]["security"];
            let is_reading = security[1]["token"] == json!(["read"])
                || (route.contains("/unseal/") && method == "POST")
                || (route == "/info" && method == "GET");
            let path = route.replace(['{', '}'], "");
            let asked = preflight(&replica, PAGE, &method, &path).await;
            let request = from_page(&replica, PAGE, method.clone(), &path).bearer_auth(TOKEN);
            let reply = Reply::to(request).await;
            assert_eq!([has_cors(&asked), has_cors(&reply)], [is_reading; 2], "{method} {route}");
            if is_reading {
                assert_eq!(asked.status, 204);
                assert_eq!(asked.headers["access-control-allow-methods"], method.as_str());
                assert_shared(&asked, PAGE);
                assert_shared(&reply, PAGE);
                opened += 1;
            }
        }
    }
    assert_eq!(opened, 8);
}

#[tokio::test]
async fn a_page_may_send_the_headers_of_a_reader_and_read_refusals() {
    let flags = ["--allow-origin", PAGE, "--require-read-token"];
    let cluster = Cluster::of(vec![Replica::start(&flags)]);
    let replica = &cluster.replicas[0];
    let version = cluster.publish("d", &files([9])).await.version;

    let asked = preflight(replica, PAGE, &Method::POST, "/answer").await;
    let allowed = asked.headers["access-control-allow-headers"].to_str().unwrap();
    for name in ["accept", "authorization", "content-type", "blindsum-route"] {
        assert_contains(allowed, name);
    }

    let manifest =
        || from_page(replica, PAGE, Method::GET, &format!("/datasets/d/versions/{version}"));
    let refusal = Reply::to(manifest()).await;
    refusal.refused(401, "no token was sent");
    assert_shared(&refusal, PAGE);
    let reply = Reply::to(manifest().bearer_auth(TOKEN)).await;
    assert_eq!(reply.status, 200);
    assert_shared(&reply, PAGE);
    assert!(varies_by(&reply, "accept"));
}

#[tokio::test]
async fn a_page_can_tell_that_a_replica_has_no_connection_to_spare() {
    let replica = Replica::start(&["--allow-origin", PAGE, "--max-connections", "1"]);
    let mut seated = TcpStream::connect(replica.url.trim_start_matches("http://")).unwrap();
    // An idle connection would give way.
    seated.write_all(b"POST /answer HTTP/1.1\r\ncontent-length: 9\r\n\r\n{").unwrap();
    assert_eq!(preflight(&replica, PAGE, &Method::POST, "/answer").await.status, 204);
    let reply = Reply::to(from_page(&replica, PAGE, Method::POST, "/answer")).await;
    reply.refused(503, "connections");
    assert_eq!(reply.headers["retry-after"], "1");
    assert_shared(&reply, PAGE);
}

#[tokio::test]
async fn only_the_origins_that_were_named_are_allowed() {
    let info = |replica, origin| Reply::to(from_page(replica, origin, Method::GET, "/info"));
    let named = ["HTTPS://App.Example:443/", "http://localhost:8000,https://bücher.example"];
    let replica = Replica::start(&["--allow-origin", named[0], "--allow-origin", named[1]]);
    for origin in [PAGE, "http://localhost:8000", "https://xn--bcher-kva.example"] {
        assert_shared(&info(&replica, origin).await, origin);
    }
    for origin in ["http://app.example", "https://app.example.org", "http://localhost", "null"] {
        let reply = info(&replica, origin).await;
        assert!(!has_cors(&reply) && varies_by(&reply, "Origin"), "{origin}");
        assert!(!has_cors(&preflight(&replica, origin, &Method::GET, "/info").await), "{origin}");
    }

    let open = Replica::start(&["--allow-origin", "*"]);
    assert_shared(&info(&open, PAGE).await, "*");
    let closed = Replica::start(&[]);
    assert!(!has_cors(&info(&closed, PAGE).await));
}

#[tokio::test]
async fn apps_and_extensions_have_origins_too() {
    let extension = "chrome-extension://abcdefghijklmnopabcdefghijklmnop";
    let named = format!("capacitor://localhost,{extension}/,App://Shell:81,moz-extension://*");
    let replica = Replica::start(&["--allow-origin", &named]);
    let info = |origin| Reply::to(from_page(&replica, origin, Method::GET, "/info"));
    let firefox = "moz-extension://0f8fad5b-d9cb-469f-a165-70867728950e";
    for origin in ["capacitor://localhost", extension, "app://Shell:81", firefox] {
        assert_shared(&info(origin).await, origin);
        assert_shared(&preflight(&replica, origin, &Method::POST, "/answer").await, origin);
    }
    for origin in ["http://localhost", "chrome-extension://other", "app://shell", "null"] {
        assert!(!has_cors(&info(origin).await), "{origin}");
    }
}

#[test]
fn a_malformed_origin_is_refused_with_its_remedy() {
    let replica = Replica::stopped(&[]);
    for (origin, remedy) in [
        ("app.example", "such as https://app.example"),
        ("localhost:8000", "such as https://app.example"),
        ("null", "such as https://app.example"),
        ("file:///page.html", "such as https://app.example"),
        ("", "such as https://app.example"),
        ("https://a.example/page", "write https://a.example"),
        ("https://a.example?x", "write https://a.example"),
        ("https://me@a.example:8443", "write https://a.example:8443"),
        ("file://host", "such as https://app.example"),
        ("chrome-extension://id/page.html", "write chrome-extension://id"),
        ("https://*", "once for each origin"),
        ("moz-extension://a*", "once for each origin"),
        ("https://*.example", "once for each origin"),
    ] {
        // With no such database, an origin that is wrongly taken cannot leave a replica running.
        let args = ["serve", "--listen", "127.0.0.1:0", "--db", "no/db", "--allow-origin", origin];
        replica.operate(&args).fails(2, remedy);
    }
}
