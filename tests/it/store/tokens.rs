//! Tokens and deletions take effect on a running replica at once, and only the digests of tokens are stored.

use rand::{SeedableRng, rngs::StdRng};
use reqwest::Method;

use super::{
    folder,
    scans::{ask, commit, dimensions, random_sum},
};
use crate::support::{Database, Draft, Engine, Reply};

on_both_engines!(
    a_token_works_from_its_making_until_it_is_revoked,
    a_version_that_another_node_deletes_is_refused_at_once
);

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
    send(Method::GET, "/datasets").await.json();
    db.run(&revoke).ok();
    send(Method::GET, "/datasets").await.refused(401, "unknown or revoked");
    db.run(&revoke).fails(1, "no token with that id");
    db.run("token create --role read --name \t").fails(1, "printable");
}

async fn a_version_that_another_node_deletes_is_refused_at_once(engine: Engine) {
    let db = Database::new(engine);
    let node = db.serve(&[]);
    let other = db.serve(&[]);
    let old = commit(&node, Draft::of(&folder(0, 10))).await;
    commit(&node, Draft::of(&folder(1, 10))).await;
    let of = dimensions(&node, old).await;
    let query = random_sum(old, &of, of.file_count(), &mut StdRng::seed_from_u64(0));
    for _ in 0..3 {
        ask(&node, &query).await;
    }

    let deleted = other.call(Method::DELETE, &format!("/datasets/d/versions/{old}"), "").await;
    assert_eq!(deleted.status, 204);
    Reply::to(node.binary_query(query.encode().unwrap())).await.refused(404, "version");
}
