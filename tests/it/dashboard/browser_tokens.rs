//! The page of tokens in a real browser, used with a double click, a reload and a mistake.

use reqwest::Method;
use serde_json::{Value, json};

use super::{
    browser::{expect, follow, signed_in},
    page,
};
use crate::support::{Replica, Reply, assert_contains};

fn tokens(replica: &Replica) -> Vec<Value> {
    replica.operate(&["token", "list", "--json"]).json().as_array().unwrap().clone()
}

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn one_form_makes_one_token_whose_name_outlasts_it() {
    let replica = Replica::start(&[]);
    let browser = signed_in(&replica, "/admin/tokens").await;
    browser.fill("name", "nightly").await;
    browser.choose("publish").await;
    browser.fill("rate", "50").await;
    browser.enter("datasets", "maps/eu").await;
    browser.find("//*[@role = 'alert'][contains(., 'cannot name a dataset')]").await;
    assert_eq!(browser.complaints().await.len(), 1, "the status is still 422");
    let typed = "['name', 'role', 'datasets', 'rate'].map((name) => document.forms[1][name].value)";
    assert_eq!(browser.evaluate(typed).await, json!(["nightly", "publish", "maps/eu", "50"]));

    browser.fill("datasets", "all").await;
    browser.click_twice("Create token").await;
    expect(&browser, "Copy the new publish token “nightly” now").await;
    let secret = browser.focused("value").await;
    browser.reload().await;
    expect(&browser, "Copy the new publish token").await;
    assert_eq!(tokens(&replica).len(), 1);
    let put = replica.request(Method::PUT, "/datasets/all/files/a");
    Reply::to(put.bearer_auth(secret.as_str().unwrap())).await.json();
    assert_eq!(tokens(&replica)[0]["datasets"], json!([]));

    follow(&browser, &[("Revoke", "will stop working at once")]).await;
    browser.click_twice("Revoke token").await;
    expect(&browser, "Revoked the publish token “nightly”").await;
    follow(&browser, &[("Datasets", "nightly revoked"), ("Tokens", "No stored tokens")]).await;

    // Now that a dataset has the name, the word must not open the others.
    browser.fill("name", "narrow").await;
    browser.enter("datasets", "all").await;
    expect(&browser, "Its datasets: the one named").await;
    assert_eq!(tokens(&replica)[0]["datasets"], json!(["all"]));
}

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn the_pages_say_when_reading_is_open_and_a_long_scope_fits() {
    let name = "W".repeat(100);
    let datasets = (0..12).map(|n| format!("--dataset={}{n}", "long".repeat(15)));
    let datasets: Vec<_> = datasets.collect();
    let mut create = vec!["token", "create", "--role", "read", "--name", &name];
    create.extend(datasets.iter().map(String::as_str));
    let open = Replica::start(&[]);
    assert_contains(open.operate(&create).ok().stderr, "anyone may read");

    let browser = signed_in(&open, "/admin").await;
    let steps = [("open to anyone", "not enforced"), ("Revoke", "can go on reading")];
    follow(&browser, &steps).await;
    follow(&browser, &[("Revoke token", "Reading is open")]).await;

    let closed = Replica::start(&["--require-read-token"]);
    closed.operate(&create).ok();
    let shown = page(&closed, "/admin/tokens").await;
    assert!(!shown.contains("Reading is open") && !shown.contains("not enforced"));
    let revoke = format!("/admin/tokens/{}/revoke", tokens(&closed)[0]["id"].as_str().unwrap());
    assert_contains(page(&closed, &revoke).await, "will stop working at once");
}
