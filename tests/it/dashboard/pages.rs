//! What the pages show of datasets and tokens, and that users' text stays text.

use reqwest::Method;
use serde_json::json;

use super::{PAGES, Visitor, ask, between, location, new_token, page, put, query};
use crate::support::{Cluster, Replica, Reply, TOKEN, assert_contains};

const SCRIPT: &str = "<script>alert(1)</script>";

fn file_names(page: &str) -> Vec<&str> {
    between(page, r#"<bdi dir="ltr">"#, "</bdi>").collect()
}

#[tokio::test]
async fn files_are_paged_and_searched_with_their_size_chunks_and_hash() {
    let cluster = Cluster::start(2);
    let mut files: Vec<_> = (0..119).map(|n| (format!("Zürich/{n:03}"), vec![1; 5000])).collect();
    files.push(("large".into(), vec![2; 605_000]));
    let version = cluster.publish("d", &files).await.version;
    let show = async |view| page(&cluster.replicas[0], &format!("/admin/datasets/d?{view}")).await;

    let first = show("").await;
    assert_eq!(file_names(&first), files[..50].iter().map(|file| &file.0).collect::<Vec<_>>());
    // The average file has 10,000 bytes.
    for part in [&version.short(), "1–50 of 120", "60.50×", "Padding is 98.3%"] {
        assert_contains(&first, part);
    }
    assert_eq!(file_names(&show("page=99999999999").await).len(), 20);
    let found = show("search=Z%C3%9CRICH%2F0&page=2").await;
    assert_eq!(file_names(&found)[0], "Zürich/050");
    assert_contains(found, "51–100 of 100");

    let large = show("search=arg").await;
    assert_eq!(file_names(&large), ["large"]);
    for part in ["605,000 bytes", r#""Chunks">3<"#, &blake3::hash(&files[119].1).to_hex()] {
        assert_contains(&large, part);
    }
    assert_contains(show("search=absent").await, "No name contains");
    // Text that looks like one of the dashboard's addresses is not made relative.
    assert_contains(show("search=/admin").await, r#"value="/admin""#);
}

#[tokio::test]
async fn an_old_version_can_be_seen_and_deleted_but_not_the_current_one() {
    let replica = Replica::start(&[]);
    let old = put(&replica, "a", "").await;
    let current = put(&replica, "b", "").await;
    assert_eq!(
        file_names(&page(&replica, &format!("/admin/datasets/d?version={old}")).await),
        ["a"]
    );
    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    let csrf = visitor.csrf(&replica).await;
    let delete = async |path: String| {
        visitor.post(&replica, &format!("/admin/datasets/d{path}/delete"), &[("csrf", &csrf)]).await
    };

    assert_contains(delete(format!("/versions/{current}")).await.text(), "that version is current");
    location(&delete(format!("/versions/{old}")).await);
    let versions = &replica.get("/datasets/d").await.json()["versions"];
    assert_eq!((&versions[0]["version"], versions.get(1)), (&json!(current), None));
    let after = page(&replica, location(&delete(String::new()).await)).await;
    assert_contains(&after, "Deleted the dataset d.");
    assert_contains(&after, "No datasets yet");
}

#[tokio::test]
async fn older_links_lead_through_every_version_once() {
    let replica = Replica::start(&[]);
    let mut versions = Vec::new();
    for file in 0..11 {
        versions.insert(0, put(&replica, &file.to_string(), "").await);
    }
    let mut listed = Vec::new();
    let mut next = Some(String::new());
    while let Some(query) = next {
        let shown = page(&replica, &format!("/admin/datasets/d?{query}")).await;
        listed.extend(between(&shown, r#"href="?version="#, "&").map(String::from));
        let older = shown.split_once(r#"">Older</a>"#).and_then(|(link, _)| link.rsplit_once('?'));
        next = older.map(|(_, query)| query.replace("&#38;", "&"));
    }
    assert_eq!(listed, versions);
    assert_contains(page(&replica, "/admin/datasets/d/delete").await, "its 11 versions");
}

#[tokio::test]
async fn a_new_token_is_shown_once_and_has_its_role() {
    let replica = Replica::start(&[]);
    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    let csrf = visitor.csrf(&replica).await;
    let create = async |name, role| {
        let fields = [("csrf", &*csrf), ("name", name), ("role", role)];
        visitor.post(&replica, "/admin/tokens", &fields).await.text()
    };

    let shown = create("nightly", "publish").await;
    let secret = between(&shown, r#"class="secret">"#, "<").next().unwrap();
    let with_secret = |method, path| Reply::to(replica.request(method, path).bearer_auth(secret));
    assert_eq!(with_secret(Method::PUT, "/datasets/d/files/a").await.status, 200);
    with_secret(Method::GET, "/admin").await.refused(403, "only the publish role");
    let list = page(&replica, "/admin/tokens").await;
    assert!(list.contains("nightly") && !list.contains(secret));
    assert_contains(create("a\0b", "read").await, "printable characters");
    assert_contains(create("root", "root").await, "reload the form");
}

#[tokio::test]
async fn users_text_stays_text_on_every_page_and_out_of_exports() {
    let replica = Replica::start(&[]);
    put(&replica, "=cmd()", "1").await;
    let version = put(&replica, SCRIPT, "2").await;
    let (_, id) = new_token(&replica, "read", &format!("\">{SCRIPT}"));
    for text in [SCRIPT, "=cmd()"] {
        ask(&replica, query(&version, text, json!([1, 1]))).await;
        ask(
            &replica,
            query(&version, "gf2", json!([1, 1]))
                .to_string()
                .replace("\"d\"", &json!(text).to_string()),
        )
        .await;
        replica.call(Method::PUT, "/datasets/=cmd()/files/a", "").await.refused(422, "cannot name");
    }

    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    let echoes = [
        format!("/admin/datasets/d?search=%22>{SCRIPT}"),
        format!("/admin/datasets/{}", SCRIPT.replace('/', "%2F")),
        format!("/admin/requests?dataset={SCRIPT}"),
        format!("/admin?period={SCRIPT}"),
        format!("/admin/tokens/{id}/revoke"),
        "/admin/tokens".into(),
        "/admin/datasets/d".into(),
    ];
    for path in PAGES.into_iter().chain(echoes.iter().map(String::as_str)) {
        let reply = visitor.get(&replica, path).await;
        let page = reply.text();
        let policy = &reply.headers["content-security-policy"];
        assert!(!page.contains("<script"), "{path}");
        let is_escaped = page.contains("&#60;script&#62;alert(1)");
        assert_eq!(is_escaped, echoes.iter().any(|echo| echo == path), "{path}");
        assert!(policy.as_bytes().starts_with(b"default-src 'none'; style-src 'self';"));
        assert_eq!(reply.headers["cache-control"], "no-store");
    }
    assert_eq!(file_names(&page(&replica, "/admin/datasets/d").await)[1], "=cmd()");
    for (format, lines) in [("csv", 5), ("json", 6)] {
        let export = page(&replica, &format!("/admin/requests?format={format}")).await;
        assert_eq!(export.lines().count(), lines);
        assert!(!export.contains(['<', '=']), "{export}");
    }
}

#[tokio::test]
async fn a_bad_address_gets_a_page_in_a_browser_and_a_problem_elsewhere() {
    let replica = Replica::start(&[]);
    put(&replica, "a", "1").await;
    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    for (path, status, part) in [
        ("/admin?period=year", 400, "expected one of"),
        ("/admin/datasets/absent", 404, "there is no dataset"),
        ("/admin/datasets/d?version=12", 400, "64 hexadecimal digits"),
        (&format!("/admin/datasets/d?version={}", "0".repeat(64)), 404, "has no version"),
        ("/admin/requests?dataset=%00", 422, "cannot name a dataset"),
        ("/admin/requests?format=csv&dataset=%00", 422, "cannot name a dataset"),
        ("/admin/requests?before=-1", 400, "before"),
        ("/admin/tokens/%00/revoke", 404, "no token with that id"),
    ] {
        replica.get(path).await.refused(status, part);
        let reply = visitor.get(&replica, path).await;
        assert_eq!(reply.status, status);
        assert!(
            reply.text().starts_with("<!doctype html>") && reply.text().contains(part),
            "{path}"
        );
    }
}

#[tokio::test]
async fn the_pages_show_who_signed_and_which_token_changed_what() {
    let cluster = crate::support::Cluster::start(1);
    let replica = &cluster.replicas[0];
    let token =
        replica.operate(&["token", "create", "--role", "publish", "--name", "<nightly>"]).ok();
    let id = blindsum_core::Digest::of(token.text().as_bytes()).short();
    let public = cluster.run(&["keygen", "-o", "key"]).ok();
    let with_token = |line: &str| {
        let mut command = cluster.command();
        crate::support::run(command.env("BLINDSUM_TOKEN", token.text()).args(line.split(' '))).ok()
    };
    cluster.write("folder/f", "x");
    with_token("publish d folder --sign key --valid-for 1h");
    let shown = page(replica, "/admin/datasets/d").await;
    for part in [public.text(), "valid until", "published <code", &id, "&#60;nightly&#62;"] {
        assert_contains(&shown, part);
    }
    with_token("delete d --yes");
    let shown = page(replica, "/admin/datasets").await;
    assert_contains(&shown, ">deleted</td>");
    assert_contains(&shown, &id);
}
