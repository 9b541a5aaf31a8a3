//! Roles, cookies, forged forms and throttling.

use std::process::Command;

use reqwest::Method;

use super::{PAGES, Visitor, database_files, edit_database, location, new_token, put};
use crate::support::{Replica, Reply, TOKEN, assert_contains, blindsum, run};

/// A replica, and each address that changes it, in an order in which all can succeed.
async fn with_forms() -> (Replica, Vec<String>) {
    let replica = Replica::start(&[]);
    let old = put(&replica, "a", "old").await;
    put(&replica, "a", "new").await;
    let (_, id) = new_token(&replica, "read", "spare");
    let forms = vec![
        format!("/admin/datasets/d/versions/{old}/delete"),
        "/admin/datasets/d/delete".into(),
        format!("/admin/tokens/{id}/revoke"),
        "/admin/tokens".into(),
        "/admin/sign-out".into(),
    ];
    (replica, forms)
}

/// All that a form can change.
async fn state(replica: &Replica) -> [String; 2] {
    [replica.get("/datasets/d").await.text(), replica.operate(&["token", "list"]).text().into()]
}

#[tokio::test]
async fn every_page_and_form_takes_an_admin_token_and_no_lesser_one() {
    let (replica, forms) = with_forms().await;
    let [read, publish, admin] =
        ["read", "publish", "admin"].map(|role| new_token(&replica, role, role).0);
    let others = ["/admin/requests?format=csv", &forms[0], &forms[1], &forms[2]];
    let gets = PAGES.into_iter().chain(others).map(|path| (Method::GET, path));
    let routes: Vec<_> = gets.chain(forms.iter().map(|path| (Method::POST, &**path))).collect();
    let send = async |(method, path): &(Method, &str), token: &str| {
        let request = Visitor::new().http.request(method.clone(), format!("{}{path}", replica.url));
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        Reply::to(request.bearer_auth(token).body("name=x&role=admin")).await
    };

    let before = state(&replica).await;
    for route in &routes {
        Reply::to(replica.request(route.0.clone(), route.1)).await.refused(401, "no token");
        send(route, "wrong").await.refused(401, "unknown or revoked");
        send(route, &read).await.refused(403, "admin role");
        send(route, &publish).await.refused(403, "admin role");
    }
    assert_eq!(state(&replica).await, before);
    for route in &routes {
        assert!(matches!(send(route, &admin).await.status, 200 | 303), "{route:?}");
    }
    for token in [read, publish] {
        let reply = Visitor::new().post(&replica, "/admin/sign-in", &[("token", &token)]).await;
        assert_eq!((reply.status, reply.headers.get("set-cookie")), (403, None));
    }
}

#[tokio::test]
async fn the_cookie_is_guarded_and_opens_only_its_own_dashboard() {
    let replica = Replica::start(&[]);
    let other = Replica::start(&[]);
    for (origin, is_secure) in
        [("http://replica.example", false), ("https://replica.example", true)]
    {
        let form = Visitor::new().form(&replica, "/admin/sign-in", &[("token", TOKEN)]);
        let reply = Reply::to(form.header("origin", origin)).await;
        let cookie = reply.headers["set-cookie"].to_str().unwrap();
        for attribute in ["; HttpOnly", "; SameSite=Strict"] {
            assert_contains(cookie, attribute);
        }
        assert!(!cookie.contains("Path"), "the folder of the form is its path");
        assert_eq!(cookie.contains("; Secure"), is_secure);
    }

    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    assert!(visitor.is_signed_in(&replica).await && !visitor.is_signed_in(&other).await);
    Reply::to(visitor.request(&replica, Method::DELETE, "/datasets/d")).await.refused(401, "token");
    let (name, secret) = visitor.cookie.split_once('=').unwrap();
    assert!(!Visitor::signed_in(&other, TOKEN).await.cookie.starts_with(name));

    let stored = database_files(&replica);
    let digest = blindsum_core::Digest::of(TOKEN.as_bytes()).to_string();
    for secret in [secret, TOKEN, &digest] {
        assert!(!String::from_utf8_lossy(&stored).contains(secret));
    }
}

#[tokio::test]
async fn a_form_needs_the_proof_of_its_own_sign_in_and_its_own_site() {
    let (replica, forms) = with_forms().await;
    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    let own = visitor.csrf(&replica).await;
    let foreign = Visitor::signed_in(&replica, TOKEN).await.csrf(&replica).await;
    let send = async |path: &str, csrf: &str, site: &str| {
        let fields = [("csrf", csrf), ("name", "x"), ("role", "admin"), ("token", TOKEN)];
        Reply::to(visitor.form(&replica, path, &fields).header("sec-fetch-site", site)).await.status
    };

    let before = state(&replica).await;
    for path in &forms {
        assert_eq!(send(path, "", "same-origin").await, 403);
        assert_eq!(send(path, &foreign, "same-origin").await, 403);
        // Another port of the same host is the same site, and so is sent the cookie.
        assert_eq!(send(path, &own, "same-site").await, 403);
        visitor.get(&replica, path).await;
    }
    assert_eq!(send("/admin/sign-in", "", "cross-site").await, 403);
    assert_eq!(state(&replica).await, before);
    for path in &forms {
        assert!(matches!(send(path, &own, "same-origin").await, 200 | 303), "{path}");
    }
    assert!(!visitor.is_signed_in(&replica).await, "the last form signs out");
}

#[tokio::test]
async fn a_sign_in_is_shared_by_nodes_and_ends_with_its_token_or_its_time() {
    let replica = Replica::start(&[]);
    let node = Replica::start(&["--db", replica.database().to_str().unwrap()]);
    let (token, id) = new_token(&replica, "admin", "operator");
    let by_stored = Visitor::signed_in(&replica, &token).await;
    let by_environment = Visitor::signed_in(&replica, TOKEN).await;
    assert!(by_stored.is_signed_in(&node).await);

    replica.operate(&["token", "revoke", &id]).ok();
    assert!(!by_stored.is_signed_in(&node).await && by_environment.is_signed_in(&node).await);
    edit_database(&replica, "UPDATE sign_ins SET expires = expires - 12 * 3600").await;
    assert!(!by_environment.is_signed_in(&node).await);
}

#[tokio::test]
async fn a_sign_in_survives_a_restart_but_not_another_admin_token_or_a_new_id() {
    let mut replica = Replica::start(&[]);
    let mut visitor = Visitor::signed_in(&replica, TOKEN).await;
    replica.stop("TERM");
    replica.resume();
    assert!(visitor.is_signed_in(&replica).await);

    replica.stop("TERM");
    let mut changed = Command::new("env");
    changed.env_clear().args(["BLINDSUM_ADMIN_TOKEN=another", env!("CARGO_BIN_EXE_blindsum")]);
    replica.resume_as(changed);
    assert!(!visitor.is_signed_in(&replica).await);

    replica.stop("TERM");
    let id = run(blindsum(replica.folder.path()).args(["new-id", "--db", "blindsum.db"])).ok();
    replica.resume();
    // The cookie's name follows the id, which is public and so must not be what stops it.
    let (_, secret) = visitor.cookie.split_once('=').unwrap();
    visitor.cookie = format!("blindsum-{:.12}={secret}", id.text());
    assert!(!visitor.is_signed_in(&replica).await);
}

#[tokio::test]
async fn failed_attempts_are_throttled_without_locking_the_operator_out() {
    let replica = Replica::start(&[]);
    let stranger = Visitor::new();
    let (made, _) = new_token(&replica, "admin", "operator");
    let mut statuses = Vec::new();
    while statuses.last() != Some(&429) {
        assert!(statuses.len() < 200, "never throttled");
        statuses
            .push(stranger.post(&replica, "/admin/sign-in", &[("token", "guess")]).await.status);
    }
    assert_eq!(statuses[..10], [401; 10]);
    for token in [&made, TOKEN] {
        assert!(Visitor::signed_in(&replica, token).await.is_signed_in(&replica).await);
    }
    assert!(!stranger.is_signed_in(&replica).await);
}

#[tokio::test]
async fn signing_in_leads_only_to_a_page_of_the_dashboard() {
    let replica = Replica::start(&[]);
    let stranger = Visitor::new();
    let after = async |next| {
        let fields = [("token", TOKEN), ("next", next)];
        let reply = stranger.post(&replica, "/admin/sign-in", &fields).await;
        reply.headers["location"].to_str().unwrap().to_owned()
    };
    for next in ["/admin?period=day", "/admin/datasets/a..b?search=%2F../"] {
        assert_eq!(after(next).await, format!("..{next}"));
    }
    for next in [
        "https://elsewhere.example/admin",
        "//elsewhere.example",
        "/administration",
        "/admin/../../other",
        "/admin/%2e%2e/other",
        "/admin/a\\..\\..",
        "/admin?\r\nset-cookie: a=b",
    ] {
        assert_eq!(after(next).await, "../admin", "{next}");
    }
    // A form's address is no page to come back to.
    assert_eq!(location(&stranger.post(&replica, "/admin/sign-out", &[]).await), "/admin/sign-in");
}
