//! An operator's tour in a real browser, where the content security policy and the layout count.

use serde_json::{Value, json};

use super::{ask, now, put, query, sign, webdriver::Browser};
use crate::support::{Cluster, Replica, TOKEN};

/// The text of whatever is cut short, or reaches past its card or the window. Only a hash may be cut.
const MISFITS: &str = "[...document.querySelectorAll('main *:not(svg *, .hash, option), .bar *')]
    .filter((element) => {
        const frame = element.parentElement.closest('.card') ?? document.documentElement;
        const isCut = element.matches('td, th, textarea') && element.scrollWidth > element.clientWidth + 1;
        return isCut || element.getBoundingClientRect().right > frame.getBoundingClientRect().right + 1;
    })
    .map((element) => element.outerHTML.slice(0, 120))";

/// A browser that has signed in, and shows `path`.
pub async fn signed_in(replica: &Replica, path: &str) -> Browser {
    let browser = Browser::start().await;
    browser.open(&format!("{}{path}", replica.url)).await;
    browser.enter("token", TOKEN).await;
    browser
}

/// Waits for a page that says `text`, and checks it at the widths of a phone and of two desks.
pub async fn expect(browser: &Browser, text: &str) {
    browser.find(&format!("//main[contains(normalize-space(), '{text}')]")).await;
    for width in [360, 960, 1280] {
        browser.set_width(width).await;
        let fits =
            browser.evaluate("document.documentElement.scrollWidth <= visualViewport.width").await;
        assert_eq!(fits, true, "the page with {text:?} is wider than {width}");
        assert_eq!(browser.evaluate(MISFITS).await, json!([]), "with {text:?} at {width}");
    }
    assert_eq!(browser.complaints().await, [] as [Value; 0], "on the page with {text:?}");
}

/// Clicks each link in turn, and expects its text on the page that follows.
pub async fn follow(browser: &Browser, steps: &[(&str, &str)]) {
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
        ("Keep refreshing", "Refreshes every 10 seconds"),
        ("Pause", "As of"),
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
    browser.click_twice("Delete version").await;
    expect(&browser, &format!("Deleted version {old:.12} of d.")).await;
    replica.get(&format!("/datasets/d/versions/{old}")).await.refused(404, "has no version");

    browser.click("Tokens").await;
    browser.enter("name", "analysts").await;
    expect(&browser, "Copy the new read token").await;
    assert_eq!(replica.operate(&["token", "list", "--json"]).json()[0]["name"], "analysts");
    let steps = [
        ("Revoke", "Revoke token analysts?"),
        ("Revoke token", "No stored tokens"),
        ("Datasets", "Current version"),
        ("d", "Versions"),
        ("Delete dataset", "Delete dataset d?"),
    ];
    follow(&browser, &steps).await;
    browser.click_twice("Delete dataset").await;
    expect(&browser, "Deleted the dataset d.").await;
    browser.click("Requests").await;
    browser.find("//select[@name = 'dataset']/option[. = 'd']").await;
    follow(&browser, &[("Sign out", "Sign in to this replica")]).await;

    // A refused sign-in is a 401, which shows that errors on the console do get noticed.
    browser.enter("token", "wrong").await;
    browser.find("//*[@role = 'alert']").await;
    assert_eq!(browser.complaints().await.len(), 1);
}

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn a_table_with_long_names_and_an_expired_signature_is_shown_for_what_it_is() {
    let cluster = Cluster::start(1);
    let replica = &cluster.replicas[0];
    let name = "W".repeat(64);
    let series = "series".repeat(20);
    cluster.write("t.csv", format!("day,{series},b\nmonday,1.25,2\ntuesday,,3\nfriday,,4\n"));
    let version = cluster.run(&["publish", &name, "t.csv"]).ok();
    sign(replica, &name, now() - 100, Some(now() - 1)).await;
    let mut asked = query(version.text(), "p127", json!([1, 0]));
    asked["dataset"] = json!(name);
    ask(replica, asked).await.json();

    let browser = signed_in(replica, "/admin").await;
    expect(&browser, "has a signature that expired").await;
    follow(&browser, &[(&name, "The rows run from “monday” to “friday”")]).await;
    for (figure, value) in
        [("Series", "2"), ("Rows", "3"), ("Decimals", "0–2"), ("Missing cells", "2")]
    {
        browser
            .find(&format!("//dt[. = '{figure}']/following-sibling::dd[1][. = '{value}']"))
            .await;
    }
    browser
        .find("//tr[td[@data-label = 'Decimals'] = 2][td[@data-label = 'Missing cells'] = 2]")
        .await;
    browser.find("//td[@data-label = 'Validity']/*[@class = 'badge bad'][. = 'expired']").await;
    let steps = [
        ("See requests", "1 request on this page"),
        ("Datasets", "expired"),
        (&name, "Signatures"),
        ("Delete dataset", "will stop answering"),
        ("Delete dataset", "Deleted the dataset"),
    ];
    follow(&browser, &steps).await;
}

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn the_overview_reloads_itself_only_when_asked_to_and_then_keeps_the_focus_on_pause() {
    let replica = Replica::start(&[]);
    let browser = signed_in(&replica, "/admin").await;
    expect(&browser, "As of").await;
    assert_eq!(browser.evaluate("document.querySelector('[http-equiv]')").await, Value::Null);

    browser.click("Keep refreshing").await;
    expect(&browser, "There is nothing to ask for yet").await;
    put(&replica, "a", "1").await;
    expect(&browser, "its traffic appears here").await;
    assert_eq!(browser.focused("textContent").await, "Pause");
}
