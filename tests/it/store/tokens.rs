//! Tokens take effect on a running replica at once, and only their digests are stored.

use reqwest::Method;

use crate::support::{Database, Engine, Reply};

on_both_engines!(a_token_works_from_its_making_until_it_is_revoked);

async fn a_token_works_from_its_making_until_it_is_revoked(engine: Engine) {
    let db = Database::new(engine);
    let replica = db.serve(&["--require-read-token"]);
    let made = db.run("token create --role read --name Zoë's").ok();
    let send = async |method, path| {
        Reply::to(replica.request(method, path).bearer_auth(made.text())).await
    };
    send(Method::GET, "/datasets").await.json();
    send(Method::DELETE, "/datasets/d").await.refused(403, "only the read role");

    let listed = db.run("token list --json").ok().json();
    assert_eq!([&listed[0]["name"], &listed[0]["role"]], ["Zoë's", "read"]);
    let stored = db.sql("SELECT id || digest || name FROM tokens").await.concat();
    assert!(!stored.contains(&made.text()[3..15]));

    let revoke = format!("token revoke {}", listed[0]["id"].as_str().unwrap());
    db.run(&revoke).ok();
    send(Method::GET, "/datasets").await.refused(401, "unknown or revoked");
    db.run(&revoke).fails(1, "no token with that id");
    db.run("token create --role read --name \t").fails(1, "printable");
}
