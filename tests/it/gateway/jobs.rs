//! The three jobs, and the mistakes that a caller can make in each.

use reqwest::Method;
use serde_json::json;

use super::{assert_problem, post, publish_places, until, with_every_kind, with_places};
use crate::support::{noise, traffic};

#[tokio::test]
async fn lookups_are_what_the_command_writes() {
    let cluster = with_places();
    let gateway = cluster.gateway(&[]);
    let keys = ["1201", "absent", " 1202 ", "1201", "10.0.0.0/8", "a b?c#d%"];
    let written = cluster.run(&[&["lookup", "places", "--json"], &keys[..]].concat()).ok();
    let reply = post(&gateway, "/records/places", json!({ "keys": keys })).await;
    assert_eq!(reply.text().trim_end(), written.text());
    assert_eq!(reply.headers["content-type"], "application/json");
    assert_eq!(reply.headers["cache-control"], "no-store");

    let paths = ["1201", "absent", "%201202%20", "1201", "10.0.0.0/8", "a%20b%3Fc%23d%25"];
    for (place, path) in paths.into_iter().enumerate() {
        let result = gateway.get(&format!("/records/places/{path}")).await.json();
        assert_eq!(result, written.json()["results"][place]);
        assert_eq!(result["found"], path != "absent");
    }
    let none = post(&gateway, "/records/places", json!({ "keys": [] })).await;
    assert_eq!(none.json(), json!({ "results": [] }));
}

#[tokio::test]
async fn a_key_that_is_not_of_the_type_is_no_miss_and_spoils_no_other_result() {
    let cluster = with_places();
    cluster.write("networks.txt", "10.0.0.0/8\n");
    cluster.run(&["publish", "networks", "networks.txt", "--key-type", "ip"]).ok();
    let gateway = cluster.gateway(&[]);
    let keys = ["10.1.2.3", "10.1.2", "11.0.0.1"];
    let reply = post(&gateway, "/records/networks", json!({ "keys": keys })).await.json();
    let [hit, invalid, miss] = [0, 1, 2].map(|place| &reply["results"][place]);
    assert_eq!(*hit, json!({ "key": keys[0], "found": true, "rule": "10.0.0.0/8", "values": [] }));
    assert_eq!(miss["found"], false);
    assert!(invalid.get("found").is_none());

    traffic(&cluster);
    assert_eq!(gateway.get("/records/networks/10.1.2.3").await.json(), *hit);
    let valid = traffic(&cluster);
    let refusal = gateway.get("/records/networks/10.1.2").await;
    assert_problem(&refusal, 422, "invalid-key", invalid["error"].as_str().unwrap());
    assert_eq!(traffic(&cluster), valid);
}

#[tokio::test]
async fn a_long_reply_comes_whole() {
    let cluster = with_places();
    let value = "v".repeat(50_000);
    publish_places(&cluster, &format!("long|{value}\nshort|s\n"), &[]);
    let gateway = cluster.gateway(&[]);
    let reply = post(&gateway, "/records/places", json!({ "keys": vec!["long"; 9] })).await;
    assert_eq!(reply.headers["transfer-encoding"], "chunked");
    let result = json!({ "key": "long", "found": true, "values": [value] });
    assert!(reply.json() == json!({ "results": vec![result; 9] }));
}

#[tokio::test]
async fn files_are_attachments_from_a_folder_or_from_records() {
    let cluster = with_every_kind();
    cluster.write("manual/noise", noise(1, 300_000));
    cluster.run(&["publish", "manual", "manual"]).ok();
    cluster.run(&["publish", "keyed", "manual", "--records"]).ok();
    let gateway = cluster.gateway(&[]);
    for dataset in ["manual", "keyed"] {
        for path in ["guide/page.html", "empty", "noise"] {
            let reply = gateway.get(&format!("/files/{dataset}/{path}")).await;
            assert_eq!(reply.status, 200, "{}", reply.text());
            assert!(reply.body == cluster.read(&format!("manual/{path}")));
            assert_eq!(reply.headers["content-type"], "application/octet-stream");
            assert_eq!(reply.headers["content-disposition"], "attachment");
            assert_eq!(reply.headers["x-content-type-options"], "nosniff");
        }
        traffic(&cluster);
        gateway.get(&format!("/files/{dataset}/empty")).await;
        let hit = traffic(&cluster);
        for path in ["unlisted", "empty%20"] {
            let reply = gateway.get(&format!("/files/{dataset}/{path}")).await;
            assert_problem(&reply, 404, "unknown-file", "there is no file");
            assert_eq!(traffic(&cluster), hit);
        }
    }
}

#[tokio::test]
async fn sums_are_exact_and_what_the_command_writes() {
    let cluster = with_every_kind();
    let gateway = cluster.gateway(&[]);
    let written = cluster.run(&["sum", "prices", "AAPL=0.6", "MSFT=0.4", "--json"]).ok();
    let weights = json!({ "weights": { "AAPL": "0.6", "MSFT": 0.4 } });
    assert_eq!(post(&gateway, "/sums/prices", weights).await.text().trim_end(), written.text());

    let past_a_float = r#"{"weights": {"AAPL": 1.00000000000000000001}}"#;
    let sums = gateway.call(Method::POST, "/sums/prices", past_a_float).await.json();
    assert_eq!(sums["rows"][0]["values"][0], "250.100000000000000002501");

    for (weights, part) in [
        (r#"{"AAPL": 1, "AAPL": 2}"#, "named twice"),
        (r#"{"AAPL": "lots"}"#, "is not a number"),
        (r#"{"AAPL": null}"#, "is not a number"),
        (r#"{}"#, "no weight other than zero"),
        (r#"{"APPL": 1}"#, "has no series"),
    ] {
        let body = format!(r#"{{"weights": {weights}}}"#);
        let reply = gateway.call(Method::POST, "/sums/prices", body).await;
        assert_problem(&reply, 422, "invalid-weights", part);
    }
}

#[tokio::test]
async fn a_sum_can_cover_only_some_rows() {
    let cluster = with_every_kind();
    cluster.write("days.csv", "day,a\nmon,1\ntue,2\nwed,3\nthu,4\n");
    cluster.run(&["publish", "days", "days.csv"]).ok();
    let gateway = cluster.gateway(&[]);
    let sum = async |rows: &str| {
        let body = format!(r#"{{"weights": {{"a": 10}}, {rows}}}"#);
        gateway.call(Method::POST, "/sums/days", body).await
    };
    for (rows, label, value) in [
        (r#""last": 1, "to": "tue""#, "tue", "20"),
        (r#""from": "wed", "to": "wed""#, "wed", "30"),
        (r#""last": 1"#, "thu", "40"),
    ] {
        assert_eq!(sum(rows).await.json()["rows"], json!([{"label": label, "values": [value]}]));
    }
    assert_problem(&sum(r#""from": "sun""#).await, 422, "unknown-rows", "no row");
    assert_problem(&sum(r#""from": "wed", "to": "mon""#).await, 422, "unknown-rows", "swap");
    assert_problem(&sum(r#""last": 0"#).await, 400, "malformed", "nonzero");
}

#[tokio::test]
async fn a_request_that_cannot_be_served_gets_its_code_and_remedy() {
    let cluster = with_every_kind();
    let gateway = cluster.gateway(&[]);
    let long_key = format!("/records/places/{}", "k".repeat(4097));
    for (path, status, code, part) in [
        ("/records/places/1201?x", 400, "malformed", "%3F"),
        ("/records/places/%FF", 400, "malformed", "UTF-8"),
        ("/records/no%20name/1201", 400, "malformed", "cannot name a dataset"),
        ("/records/absent/1201", 404, "unknown-dataset", "blindsum ls"),
        ("/records/places/", 404, "unknown-route", "/openapi.json"),
        ("/records/places", 405, "unknown-route", "another method"),
        ("/records/manual/empty", 409, "wrong-kind", "/files"),
        ("/files/prices/AAPL", 409, "wrong-kind", "/sums"),
        ("/files/places/1201", 409, "wrong-kind", "/records"),
        (&long_key, 422, "limit", "4096 bytes"),
    ] {
        assert_problem(&gateway.get(path).await, status, code, part);
    }
    let crowd = json!({ "keys": vec![""; 65_537] });
    let misspelt = json!({ "weights": { "AAPL": 1 }, "verfy": false });
    for (path, body, status, code, part) in [
        ("/records/places", json!({ "keys": [1201] }), 400, "malformed", "expected a string"),
        ("/records/places", crowd, 422, "limit", "65536 keys"),
        ("/records/places", json!({ "keys": ["k".repeat(4 << 20)] }), 413, "limit", "send less"),
        ("/sums/prices", misspelt, 400, "malformed", "verfy"),
        ("/sums/manual", json!({ "weights": { "empty": 1 } }), 409, "wrong-kind", "/files"),
    ] {
        assert_problem(&post(&gateway, path, body).await, status, code, part);
    }
}

#[tokio::test]
async fn every_kind_is_followed_and_a_dataset_may_be_published_later() {
    let cluster = with_every_kind();
    let gateway = cluster.gateway(&["--max-lag", "200ms"]);
    let sum = async || post(&gateway, "/sums/prices", json!({ "weights": { "AAPL": 1 } })).await;
    assert_eq!(gateway.get("/records/places/1203").await.json()["found"], false);
    assert_eq!(gateway.get("/files/manual/new").await.status, 404);
    assert_eq!(gateway.get("/files/later/new").await.status, 404);
    assert_eq!(sum().await.json()["rows"][0]["label"], "Monday");

    cluster.write("prices.csv", "date,AAPL,MSFT\nFriday,1.5,2.5\n");
    cluster.run(&["publish", "prices", "prices.csv"]).ok();
    cluster.write("manual/new", "fresh");
    cluster.run(&["publish", "manual", "manual"]).ok();
    cluster.run(&["publish", "later", "manual"]).ok();
    publish_places(&cluster, "1203|Connecticut\n", &[]);
    until(&gateway, "/records/places/1203", "Connecticut").await;
    until(&gateway, "/files/manual/new", "fresh").await;
    assert_eq!(gateway.get("/files/later/new").await.text(), "fresh");
    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    assert_eq!(sum().await.json()["rows"][0]["label"], "Friday");
}
