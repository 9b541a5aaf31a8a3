//! Signing in with a real browser over HTTPS: at a replica itself, and through a balancer.

use super::{
    browser::{expect, follow},
    webdriver::Browser,
};
use crate::{
    scale::Nginx,
    support::{Database, Engine, TOKEN},
    tls::secured_as,
};

/// Asks for a page at `url`, signs in at the second attempt, and expects to be on that page.
async fn sign_in(url: &str) -> Browser {
    let browser = Browser::start().await;
    let asked = format!("{url}/admin/requests?outcome=failed&period=day");
    browser.open(&asked).await;
    browser.enter("token", "wrong").await;
    browser.find("//*[@role = 'alert']").await;
    browser.complaints().await;
    browser.enter("token", TOKEN).await;
    expect(&browser, "No requests match").await;
    assert_eq!(browser.evaluate("location.href").await, asked);
    assert_eq!(browser.cookies().await[0]["secure"], true);
    browser
}

/// Sends two forms, the second of which signs out.
async fn make_a_token_and_sign_out(browser: &Browser, url: &str) {
    browser.click("Tokens").await;
    browser.enter("name", "analysts").await;
    expect(browser, "Copy the new read token").await;
    follow(browser, &[("Sign out", "Sign in to this replica")]).await;
    browser.open(&format!("{url}/admin")).await;
    expect(browser, "Sign in to this replica").await;
}

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn an_operator_signs_in_over_https() {
    let (replica, _) = secured_as("127.0.0.1");
    let browser = sign_in(&replica.url).await;
    follow(&browser, &[("Overview", "until 4000-01-01")]).await;
    make_a_token_and_sign_out(&browser, &replica.url).await;
}

#[tokio::test]
#[ignore = "needs chromium, chromedriver, nginx and PostgreSQL"]
async fn a_sign_in_through_nginx_holds_on_both_nodes() {
    let db = Database::new(Engine::Postgres);
    // The overview shows the size of the cache, which tells the nodes apart.
    let nodes = ["11MiB", "22MiB"].map(|cache| db.serve(&["--cache", cache]));
    let nginx = Nginx::start(&nodes);
    let browser = sign_in(&nginx.url).await;

    let mut unseen = vec!["of 11.0 MiB", "of 22.0 MiB"];
    for _ in 0..20 {
        browser.open(&format!("{}/admin", nginx.url)).await;
        let text = browser.evaluate("document.body.textContent").await.to_string();
        assert!(text.contains("PostgreSQL on disk"), "{text}");
        unseen.retain(|cache| !text.contains(cache));
        if unseen.is_empty() {
            break;
        }
    }
    assert_eq!(unseen, [""; 0]);
    make_a_token_and_sign_out(&browser, &nginx.url).await;
}
