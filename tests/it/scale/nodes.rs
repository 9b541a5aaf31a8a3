//! The nodes of one database are one replica, however they race.

use std::{
    io::{BufRead, BufReader, Read},
    process::Stdio,
};

use blindsum_sdk::Error;
use futures_util::future::join_all;
use reqwest::{Method, redirect::Policy};
use serde_json::json;

use crate::support::{Cluster, Database, Draft, Engine, Replica, Reply, TOKEN, files, noise, run};

fn three_nodes(flags: &[&str]) -> ([Replica; 3], Database) {
    let db = Database::new(Engine::Postgres);
    ([(); 3].map(|()| db.serve(flags)), db)
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn nodes_that_start_together_make_one_replica_and_one_admin_token() {
    let db = Database::new(Engine::Postgres);
    let mut serve = db.command("serve --listen 127.0.0.1:0 --retention 0s");
    serve.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut started = 0;
    let mut printed = String::new();
    for mut node in [(); 5].map(|()| serve.spawn().unwrap()) {
        let mut lines = BufReader::new(node.stderr.as_mut().unwrap()).lines();
        started += usize::from(lines.any(|line| line.unwrap().starts_with("listening on")));
        node.kill().unwrap();
        node.stdout.as_mut().unwrap().read_to_string(&mut printed).unwrap();
        node.wait().unwrap();
    }
    assert_eq!((started, printed.matches("admin token").count()), (5, 1));
    assert_eq!(db.number("count(*)", "replica").await, 1);
    assert_eq!(db.number("count(*)", "tokens").await, 1);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_reader_refuses_two_nodes_as_two_replicas() {
    let ([first, second, _], _db) = three_nodes(&[]);
    Draft::of(&files([10])).finish(&first, "d").await.json();
    let refusal = Cluster::of(vec![first, second]).client().dataset("d").await.unwrap_err();
    assert!(matches!(refusal, Error::SameReplica { .. }), "{refusal}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_token_is_made_and_revoked_for_every_node() {
    let (nodes, db) = three_nodes(&["--require-read-token"]);
    let token = db.run("token create --role read").ok();
    let statuses = async || {
        let list =
            |node: &Replica| node.request(Method::GET, "/datasets").bearer_auth(token.text());
        join_all(nodes.iter().map(async |node| Reply::to(list(node)).await.status)).await
    };
    assert_eq!(statuses().await, [200; 3]);
    db.run(&format!("token revoke {}", db.sql("SELECT id FROM tokens").await[0])).ok();
    assert_eq!(statuses().await, [401; 3]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn one_sign_in_shows_the_requests_of_every_node() {
    let (mut nodes, _db) = three_nodes(&[]);
    let draft = Draft::of(&files([10]));
    draft.finish(&nodes[0], "d").await.json();
    let version = draft.outline.version;
    let row = json!([{"layer": 0, "coefficients": [1]}]);
    for (node, rows) in nodes.iter().zip(1..) {
        let rows = vec![&row; rows];
        let query =
            json!({"dataset": "d", "version": version, "field": "gf2", "layers": 1, "rows": rows});
        node.call(Method::POST, "/answer", query.to_string()).await.json();
    }

    let browser = reqwest::Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::none());
    let form = browser.build().unwrap().post(format!("{}/admin/sign-in", nodes[0].url));
    let form = form.header("content-type", "application/x-www-form-urlencoded");
    let signed_in = Reply::to(form.body(format!("token={TOKEN}"))).await;
    let cookie = signed_in.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    // Stopping writes out their logs, and shows that neither keeps anything to itself.
    nodes[..2].iter_mut().for_each(|node| assert!(node.stop("TERM").success()));

    let log = nodes[2].request(Method::GET, "/admin/requests").header("accept", "application/json");
    let log = Reply::to(log.header("cookie", cookie)).await.json();
    let mut rows: Vec<_> =
        log["requests"].as_array().unwrap().iter().map(|r| r["rows"].as_u64()).collect();
    rows.sort();
    assert_eq!(rows, [1, 2, 3].map(Some));

    // The dashboard's other statements, which its own tests run only on SQLite.
    let filters =
        "/requests?dataset=d&outcome=answered&period=day&before=9999999999999&before_id=9";
    let notices = ["/datasets?deleted=d", "/tokens?revoked=0"];
    for page in ["", "?period=week", "/datasets", "/datasets/d", filters].iter().chain(&notices) {
        let shown = nodes[2].get(&format!("/admin{page}")).await;
        assert_eq!(shown.status, 200, "{page}: {}", shown.text());
    }
    let failed = nodes[2].get("/admin/requests?outcome=failed&format=json").await;
    assert_eq!(failed.json()["requests"], json!([]));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn an_upload_can_change_nodes_at_every_step_and_shows_on_all_at_once() {
    let (nodes, _db) = three_nodes(&[]);
    let mut turns = nodes.iter().cycle();
    for size in [600_000, 700_000] {
        let files = files([size, size / 2]);
        let draft = Draft::of(&files);
        let mut reply = draft.offer(turns.next().unwrap(), "d").await;
        while reply.json()["state"] != "committed" {
            assert_eq!(draft.supply(turns.next().unwrap(), &reply, 1).await.status, 204);
            reply = draft.offer(turns.next().unwrap(), "d").await;
        }
        for node in &nodes {
            assert!(node.get("/datasets/d/files/f1").await.body == files[1].1);
        }
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn nodes_race_to_commit_edit_and_prune() {
    let (nodes, db) = three_nodes(&[]);
    let commit = async |(place, node): (u64, &Replica)| {
        for round in 0..8 {
            // Each writer has these chunks in another order, which would deadlock a careless writer.
            let file =
                |n: u64| (format!("f{n:02}"), noise(round * 50 + (n + 7 * place) % 50, 2000));
            Draft::of(&(0..50).map(file).collect::<Vec<_>>()).finish(node, "whole").await.json();
        }
    };
    // More at once than a node has connections, or an edit has attempts.
    let edit = async |n: usize| {
        nodes[n % 3].call(Method::PUT, &format!("/datasets/edited/files/{n}"), "x").await.json()
    };
    let work = async {
        tokio::join!(join_all((0..).zip(&nodes).map(commit)), join_all((0..75).map(edit)))
    };
    db.repeating("prune --retention 0s", work).await;

    assert_eq!(nodes[0].get("/datasets/edited").await.json()["versions"][0]["files"], 75);
    assert_eq!(db.number("count(*)", "versions WHERE superseded = 0").await, 2);
    db.assert_sound();
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_replica_moves_from_sqlite_with_its_ids_intact() {
    let mut cluster = Cluster::start(2);
    let files = files([300_000, 10]);
    cluster.publish("d", &files).await;
    cluster.publish("d", &files[1..]).await;
    let describe = async |replica: &Replica| {
        [replica.get("/info").await.json(), replica.get("/datasets/d").await.json()]
    };
    let before = describe(&cluster.replicas[0]).await;

    // A node that is already running there becomes the replica that moved in.
    let db = Database::new(Engine::Postgres);
    let node = db.serve(&[]);
    run(db.command("restore").arg(cluster.replicas[0].database())).ok();
    assert_eq!(describe(&node).await, before);
    cluster.replicas[0] = node;
    let old = cluster.client().dataset_at("d", Draft::of(&files).outline.version).await.unwrap();
    assert!(old.get("f0").await.unwrap() == files[0].1);
}
