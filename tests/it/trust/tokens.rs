//! Tokens that are good for some datasets only, or for a limited rate of requests.

use blindsum_sdk::{Client, Files};
use futures_util::future::join_all;
use reqwest::Method;

use super::token;
use crate::support::{Cluster, Replica, Reply, assert_contains, files};

async fn call(replica: &Replica, token: &str, method: Method, path: &str) -> Reply {
    Reply::to(replica.request(method, path).bearer_auth(token)).await
}

#[tokio::test]
async fn a_publish_token_changes_its_own_datasets_and_no_other() {
    let cluster = Cluster::start(1);
    let replica = &cluster.replicas[0];
    let version = cluster.publish("theirs", &files([9])).await.version;
    let token = token(replica, "--role publish --dataset maps --dataset team-*");
    let client = Client::builder().replica(blindsum_sdk::Replica::new(&replica.url).token(&token));
    let client = client.build().unwrap();
    let publish = |name| client.publish(name, Files::from_iter([("f", "mine")]));
    for own in ["maps", "team-a"] {
        publish(own).await.unwrap();
    }
    for other in ["theirs", "maps2", "team"] {
        assert_contains(publish(other).await.unwrap_err(), "this token is only for maps");
    }
    let changes = [
        (Method::DELETE, String::new()),
        (Method::DELETE, format!("/versions/{version}")),
        (Method::POST, "/statements".into()),
        (Method::PUT, "/records/key".into()),
        (Method::DELETE, "/records/key".into()),
    ];
    for (method, rest) in changes {
        let path = format!("/datasets/theirs{rest}");
        call(replica, &token, method, &path).await.refused(403, "only for");
    }
    client.delete("maps").await.unwrap();
}

#[tokio::test]
async fn a_read_token_neither_lists_nor_reads_another_dataset() {
    let cluster = Cluster::of(vec![Replica::start(&["--require-read-token"])]);
    let replica = &cluster.replicas[0];
    cluster.publish("mine", &files([9])).await;
    let version = cluster.publish("theirs", &files([8])).await.version;
    let token = token(replica, "--role read --dataset mine");
    let listing = call(replica, &token, Method::GET, "/datasets").await.text();
    assert!(listing.contains("mine") && !listing.contains("theirs"), "{listing}");
    for rest in ["", "/statements", &format!("/versions/{version}")] {
        let path = format!("/datasets/theirs{rest}");
        call(replica, &token, Method::GET, &path).await.refused(403, "only for mine");
    }
    let query = super::fairness::query("theirs", version, 1, 8, 1);
    super::fairness::ask(replica, &token, query).await.refused(403, "only for mine");
}

#[tokio::test]
async fn a_token_past_its_rate_is_told_to_wait_and_no_other_is() {
    let replica = Replica::start(&[]);
    let capped = token(&replica, "--role read --rate 2");
    let free = token(&replica, "--role read");
    let burst = |token| join_all((0..40).map(|_| call(&replica, token, Method::GET, "/datasets")));
    let replies = burst(&capped).await;
    assert!(replies.iter().any(|reply| reply.status == 200));
    let refusal = replies.iter().find(|reply| reply.status != 200).unwrap();
    refusal.refused(429, "2 requests a second");
    assert_eq!(refusal.headers["retry-after"], "1");
    assert!(burst(&free).await.iter().all(|reply| reply.status == 200));
}

#[tokio::test]
async fn guesses_wait_in_a_queue_that_a_real_token_skips() {
    let replica = Replica::start(&["--require-read-token"]);
    let real = token(&replica, "--role read");
    let guesses = join_all((0..200).map(|_| call(&replica, "guess", Method::GET, "/datasets")));
    let real_calls = async {
        for _ in 0..300 {
            assert_eq!(call(&replica, &real, Method::GET, "/datasets").await.status, 200);
        }
    };
    tokio::select! {
        _ = guesses => panic!("the guesses were not slowed"),
        () = real_calls => {}
    }
}

#[tokio::test]
async fn a_refusal_reaches_a_client_that_is_still_sending() {
    let replica = Replica::start(&[]);
    for _ in 0..5 {
        let put = replica.request(Method::PUT, "/datasets/d/records/key").body(vec![0; 20_000_000]);
        Reply::to(put).await.refused(401, "no token was sent");
    }
}
