//! An operator's tour in a real browser, where the content security policy and the layout count.

use serde_json::{Value, json};

use super::{ask, put, query, webdriver::Browser};
use crate::support::{Replica, TOKEN};

/// Waits for a page that says `text`, and checks it at the widths of a phone and of a desk.
async fn expect(browser: &Browser, text: &str) {
    browser.find(&format!("//main[contains(normalize-space(), '{text}')]")).await;
    for width in [360, 1280] {
        browser.set_width(width).await;
        let fits = browser.evaluate("document.documentElement.scrollWidth <= innerWidth").await;
        assert_eq!(fits, true, "the page with {text:?} is wider than {width}");
    }
    assert_eq!(browser.complaints().await, [] as [Value; 0], "on the page with {text:?}");
}

/// Clicks each link in turn, and expects its text on the page that follows.
async fn follow(browser: &Browser, steps: &[(&str, &str)]) {
    for (link, text) in steps {
        browser.click(link).await;
        expect(browser, text).await;
    }
}

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn an_operator_visits_every_page_and_makes_every_change() {
    let replica = Replica::start(&[]);
    let old = put(&replica, "<script>alert(1)</script>", "old").await;
    let current = put(&replica, &"long".repeat(50), "new").await;
    assert_eq!(ask(&replica, query(&current, "gf2", json!([1, 0]))).await.status, 200);
    let browser = Browser::start().await;

    browser.open(&format!("{}/admin", replica.url)).await;
    expect(&browser, "Sign in to this replica").await;
    browser.enter("token", TOKEN).await;
    let steps = [
        ("Pause", "Refreshing is paused"),
        ("Last week", "per 2 hours"),
        ("Privacy", "From chunks to layers"),
        ("Requests", "1 request on this page"),
        ("Datasets", "Current version"),
        ("d", "longlong"),
    ];
    follow(&browser, &steps).await;
    assert_eq!(browser.evaluate("document.cookie").await, "");

    browser.enter("search", "<SCRIPT>").await;
    browser.find("//*[@id = 'files']//tbody[count(tr) = 1]").await;
    expect(&browser, "<script>alert(1)</script>").await;
    browser.click("Delete").await;
    expect(&browser, &format!("Delete version {old:.12}?")).await;
    browser.click("Delete version").await;
    expect(&browser, "Deleted.").await;
    replica.get(&format!("/datasets/d/versions/{old}")).await.refused(404, "has no version");

    browser.click("Tokens").await;
    browser.enter("name", "analysts").await;
    expect(&browser, "Copy the new token now").await;
    assert_eq!(replica.operate(&["token", "list", "--json"]).json()[0]["name"], "analysts");
    let steps = [
        ("Revoke", "Revoke token analysts?"),
        ("Revoke token", "No stored tokens"),
        ("Datasets", "Current version"),
        ("d", "Versions"),
        ("Delete dataset", "Delete dataset d?"),
        ("Delete dataset", "No datasets yet"),
        ("Sign out", "Sign in to this replica"),
    ];
    follow(&browser, &steps).await;

    // A refused sign-in is a 401, which shows that errors on the console do get noticed.
    browser.enter("token", "wrong").await;
    browser.find("//*[@role = 'alert']").await;
    assert_eq!(browser.complaints().await.len(), 1);
}
