//! Of writers that start from the same state, one succeeds, also where they use different nodes.

use blindsum_core::signing::{SigningKey, Statement};
use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::folder;
use crate::support::{Database, Draft, Engine, Laid, Replica, Reply, TOKEN};

on_both_engines!(
    one_of_the_offers_on_a_base_is_committed,
    one_of_the_statements_on_a_base_is_kept,
    one_of_the_edits_on_a_base_is_made,
);

async fn call_if(replica: &Replica, method: Method, path: &str, condition: &str) -> Reply {
    let request = replica.request(method, path).bearer_auth(TOKEN);
    Reply::to(request.header("if-match", condition).body("x")).await
}

/// The place of the one reply that is a success. Every other must be a 412.
#[track_caller]
fn winner(replies: &[Reply]) -> usize {
    let winner = replies.iter().position(|reply| reply.status < 300).unwrap();
    for (_, reply) in replies.iter().enumerate().filter(|&(place, _)| place != winner) {
        reply.refused(412, "start again");
        assert!(reply.text().contains(r#""code":"precondition-failed""#));
    }
    winner
}

async fn current(replica: &Replica) -> String {
    format!("{}", replica.get("/datasets/d").await.json()["versions"][0]["version"])
}

async fn one_of_the_offers_on_a_base_is_committed(engine: Engine) {
    let db = Database::new(engine);
    let nodes = [db.serve(&[]), db.serve(&[])];
    let first = Draft::of(&folder(0, 100));
    first.offer_if(&nodes[0], "d", "*").await.refused(412, "no such dataset");
    first.finish(&nodes[0], "d").await.json();
    let base = current(&nodes[0]).await;

    // Checking this much takes long enough for every offer to get past the early refusal.
    let drafts = [1, 2, 3, 4].map(|seed| Draft::of(&folder(seed, 500_000)));
    for draft in &drafts {
        draft.begin(&nodes[0], "d", usize::MAX).await;
    }
    let offer = |place: usize| drafts[place].offer_if(&nodes[place % 2], "d", &base);
    let won = winner(&join_all((0..4).map(offer)).await);
    assert_eq!(current(&nodes[1]).await, json!(drafts[won].outline.version).to_string());
    assert_eq!(offer(won).await.json()["state"], "committed");
    Draft::of(&folder(9, 100)).offer_if(&nodes[0], "d", &base).await.refused(412, "start again");
}

async fn one_of_the_statements_on_a_base_is_kept(engine: Engine) {
    let db = Database::new(engine);
    let nodes = [db.serve(&[]), db.serve(&[])];
    let draft = Draft::of(&folder(0, 100));
    draft.finish(&nodes[0], "d").await.json();
    let key = SigningKey::generate().unwrap();
    let post = async |sequence: u64, base: &str| {
        let statement = Statement::sign(&key, "d", draft.outline.version, sequence, None).unwrap();
        let path = format!("/datasets/d/statements?base={base}");
        nodes[sequence as usize % 2].call(Method::POST, &path, json!(statement).to_string()).await
    };
    assert_eq!(post(5, "4").await.status, 204);
    let won = 10 + winner(&join_all((10..16).map(|sequence| post(sequence, "5"))).await) as u64;
    assert_eq!(post(won, "5").await.status, 204);
    post(20, "5").await.refused(412, &format!("sequence {won}"));
    post(20, "soon").await.refused(400, "base");
    post(6, "19").await.refused(409, "a higher one");
    // A replica that has missed the base's statement takes the next.
    assert_eq!(post(20, "19").await.status, 204);
}

async fn one_of_the_edits_on_a_base_is_made(engine: Engine) {
    let db = Database::new(engine);
    let nodes = [db.serve(&[]), db.serve(&[])];
    let records = Laid::new(1, (0..3).map(|n| (format!("f{n}"), Vec::new()))).draft();
    for (route, draft) in [("files", Draft::of(&folder(0, 100))), ("records", records)] {
        draft.finish(&nodes[0], "d").await.json();
        let mut base = current(&nodes[0]).await;
        for method in [Method::PUT, Method::DELETE] {
            let edit = async |n: usize| {
                let path = format!("/datasets/d/{route}/f{n}");
                call_if(&nodes[n % 2], method.clone(), &path, &base).await
            };
            let replies = join_all((0..3).map(edit)).await;
            base = current(&nodes[0]).await;
            assert_eq!(replies[winner(&replies)].headers["etag"], base);
        }
        let delete = |condition| call_if(&nodes[1], Method::DELETE, "/datasets/d", condition);
        let stale = json!(draft.outline.version).to_string();
        delete(&stale).await.refused(412, base.trim_matches('"'));
        assert_eq!(delete(&base).await.status, 204);
        delete("*").await.refused(404, "no dataset");
    }
}

#[tokio::test]
async fn if_match_is_read_as_the_rfc_has_it() {
    let replica = Replica::start(&[]);
    let put =
        async |field: &str| call_if(&replica, Method::PUT, "/datasets/d/files/a", field).await;
    put("*").await.refused(412, "no such dataset");
    let made = replica.call(Method::PUT, "/datasets/d/files/a", "x").await.json();
    let id = made["version"].as_str().unwrap();
    let expectations = [
        (200, ["*", "ID", r#""ID""#, r#", "a,b" ,W/"c",, "ID""#, r#""", ID"#]),
        (412, [r#"W/"ID""#, r#""xyzzy""#, r#""*""#, r#""UPPER""#, r#""a,ID""#]),
        (400, ["", r#""ID"#, r#"*, "ID""#, r#""ID" "ID""#, "ID0"]),
    ];
    for (status, fields) in expectations {
        for field in fields {
            let sent = field.replace("ID", id).replace("UPPER", &id.to_uppercase());
            assert_eq!(put(&sent).await.status, status, "{field}");
        }
    }
}
