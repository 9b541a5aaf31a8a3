//! A page in a real browser cannot call a gateway on its visitor's machine.

use serde_json::json;

use super::with_every_kind;
use crate::{
    dashboard::webdriver::Browser,
    support::{assert_contains, traffic},
};

/// Sends a request to `GATEWAY` in each way that a page can, and says how each ended.
const ATTEMPTS: &str = r#"(async () => {
    const lookup = "GATEWAY/records/places/1201";
    const keys = { method: "POST", body: '{"keys": ["1201"]}' };
    const call = (...request) => fetch(...request).then((reply) => reply.type, () => "failed");
    const embed = (tag, src) => new Promise((ended) => {
        const events = { onload: () => ended("loaded"), onerror: () => ended("failed") };
        document.body.append(Object.assign(document.createElement(tag), events, { src }));
    });
    return [
        await call(lookup),
        await call("GATEWAY/records/places", { ...keys, headers: { "content-type": "application/json" } }),
        await call(lookup, { mode: "no-cors" }),
        await call("GATEWAY/records/places", { ...keys, mode: "no-cors" }),
        await embed("img", "GATEWAY/files/manual/empty"),
        await embed("script", "GATEWAY/files/manual/empty"),
        await embed("iframe", lookup),
    ];
})()"#;

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn a_page_can_neither_read_a_result_nor_start_a_retrieval() {
    let cluster = with_every_kind();
    let gateway = cluster.gateway(&[]);
    traffic(&cluster);
    let browser = Browser::start().await;

    // Any document at another port serves as a foreign page.
    browser.open(&format!("{}/health", cluster.replicas[0].url)).await;
    let ends = browser.evaluate(&ATTEMPTS.replace("GATEWAY", &gateway.url)).await;
    // The opaque replies and the frame show that the gateway was reached.
    assert_eq!(ends, json!(["failed", "failed", "opaque", "opaque", "failed", "failed", "loaded"]));

    // A site that points its own name at loopback makes the gateway its own origin.
    let rebound = gateway.url.replace("127.0.0.1", "rebound.test");
    browser.open(&format!("{rebound}/health")).await;
    let read = "fetch('/records/places/1201').then((reply) => reply.text())";
    assert_contains(browser.evaluate(read).await, "the Host is not this gateway's");

    assert!(traffic(&cluster).concat().is_empty());
    assert_eq!(gateway.get("/records/places/1201").await.json()["found"], true);
}
