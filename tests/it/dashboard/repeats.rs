//! Forms that are sent twice, or sent again later, on either database.

use super::{Visitor, between, location, page, put};
use crate::support::{Database, Engine, TOKEN, assert_contains};

async fn a_form_sent_twice_acts_once(engine: Engine) {
    let db = Database::new(engine);
    let replica = db.serve(&[]);
    let visitor = Visitor::signed_in(&replica, TOKEN).await;
    let csrf = visitor.csrf(&replica).await;
    let send_twice = async |path: &str, fields: &[(&str, &str)]| {
        let fields = [fields, &[("csrf", &csrf)]].concat();
        let send = || visitor.post(&replica, path, &fields);
        <[_; 2]>::from(tokio::join!(send(), send()))
    };
    let secret_in = |page: String| between(&page, r#"class="secret">"#, "<").collect::<String>();

    let form = [("nonce", "1"), ("name", "nightly"), ("role", "publish")];
    let [first, second] = send_twice("/admin/tokens", &form).await.map(|r| secret_in(r.text()));
    assert_eq!(first, second);
    assert_eq!(db.number("count(*)", "tokens").await, 1);

    // Without the cookie, the same form tells nothing of the secret.
    let other = Visitor::signed_in(&replica, TOKEN).await;
    let other_csrf = other.csrf(&replica).await;
    let fields = [&form[..], &[("csrf", &other_csrf)]].concat();
    assert_ne!(secret_in(other.post(&replica, "/admin/tokens", &fields).await.text()), first);

    let id = blindsum_core::Digest::of(first.as_bytes()).short();
    let old = put(&replica, "a", "1").await;
    put(&replica, "a", "2").await;
    for (path, notice) in [
        (format!("/admin/tokens/{id}/revoke"), "Revoked the publish token “<bdi>nightly".into()),
        (format!("/admin/datasets/d/versions/{old}/delete"), format!("version {old:.12} of d.")),
        ("/admin/datasets/d/delete".into(), "Deleted the dataset d.".into()),
    ] {
        for reply in send_twice(&path, &[]).await {
            assert_contains(page(&replica, location(&reply)).await, &notice);
        }
    }
    for reply in send_twice("/admin/tokens", &form).await {
        assert_contains(reply.text(), "has been revoked");
    }
    assert_eq!(db.number("count(*)", "tokens").await, 1);

    // What never was cannot be deleted, and an address cannot claim that it has been.
    put(&replica, "a", "3").await;
    for path in ["/admin/datasets/absent/delete", "/admin/tokens/absent/revoke"] {
        assert_eq!(send_twice(path, &[]).await[0].status, 404);
    }
    for claim in ["d", "absent", "%00"] {
        let shown = page(&replica, &format!("/admin/datasets?deleted={claim}")).await;
        assert!(!shown.contains("Deleted"), "{claim}");
    }
}

#[tokio::test]
async fn a_form_sent_twice_acts_once_on_sqlite() {
    a_form_sent_twice_acts_once(Engine::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_form_sent_twice_acts_once_on_postgres() {
    a_form_sent_twice_acts_once(Engine::Postgres).await;
}
