//! A node or the database fails in the middle of the work, which ends right with no operator.

use std::sync::Arc;

use blindsum_sdk::{Client, Event, Files, Stage};
use tokio::sync::Notify;

use super::{Deployment, WINDOW};
use crate::support::{Reply, files};

/// A client, and a future that ends once it is part of the way through `awaited`. The tests have
/// one thread, so the client then stands still until the fault has been made.
fn watched(deployment: &Deployment, awaited: Stage) -> (Client, impl Future + use<>) {
    let midway = Arc::new(Notify::new());
    let signal = midway.clone();
    let signal_midway = move |event| match event {
        Event::Progress { stage, done, total, .. } => {
            if stage == awaited && (WINDOW as u64..total / 2).contains(&done) {
                signal.notify_one();
            }
        }
        other => panic!("{other:?}"),
    };
    let client = deployment.builder().on_event(signal_midway);
    (client.build().unwrap(), midway.notified_owned())
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn a_retrieval_outlives_its_nodes() {
    let mut deployment = Deployment::start(&[]);
    let content = deployment.stock(10).await;
    // Two die at once, and in the next round the survivor does: no stripe's node is spared.
    for victims in [0..2, 2..3] {
        let (client, midway) = watched(&deployment, Stage::Retrieving);
        let dataset = client.dataset("d").await.unwrap();
        let nodes = &mut deployment.nodes[victims];
        let kill = async {
            midway.await;
            nodes.iter_mut().for_each(|node| _ = node.stop("KILL"));
        };
        assert!(tokio::join!(dataset.get("f0"), kill).0.unwrap() == content);
        nodes.iter_mut().for_each(|node| node.resume());
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn a_retrieval_outlives_a_crash_of_the_database() {
    let mut deployment = Deployment::start(&[]);
    let content = deployment.stock(10).await;
    let (client, midway) = watched(&deployment, Stage::Retrieving);
    let dataset = client.dataset("d").await.unwrap();
    let server = deployment.db.server.as_mut().unwrap();
    let node = &deployment.nodes[0];
    let outage = async {
        midway.await;
        server.stop("QUIT");
        node.get("/datasets").await.refused(503, "out of reach");
        node.get("/ready").await.refused(503, "out of reach");
        node.get("/health").await.json();
        server.resume();
    };
    assert!(tokio::join!(dataset.get("f0"), outage).0.unwrap() == content);
    for node in &deployment.nodes {
        node.get("/datasets/d").await.json();
    }
    deployment.db.assert_sound();
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn a_publish_outlives_a_node_and_a_restart_of_the_database() {
    let mut deployment = Deployment::start(&[]);
    let files = files([12 * WINDOW]);
    let (client, midway) = watched(&deployment, Stage::Uploading);
    let faults = async {
        midway.await;
        deployment.nodes[0].stop("KILL");
        let server = deployment.db.server.as_mut().unwrap();
        server.stop("INT");
        server.resume();
    };
    tokio::join!(client.publish("d", Files::from_iter(files)), faults).0.unwrap();
    assert_eq!(deployment.db.number("count(*)", "versions").await, 1);
    deployment.db.assert_sound();
}

#[tokio::test]
#[ignore = "needs PostgreSQL and nginx"]
async fn a_page_can_tell_that_no_node_replies() {
    let page = "https://app.example";
    let mut deployment = Deployment::start(&["--allow-origin", page]);
    let http = deployment.http();
    let url = deployment.nginx.url.clone();
    let send = async |method: &str, path: &str| {
        let request = http.request(method.parse().unwrap(), format!("{url}{path}"));
        let request = request.header("origin", page).header("access-control-request-method", "GET");
        let reply = Reply::to(if method == "POST" { request.body("{}") } else { request }).await;
        let allowed = reply.headers.get_all("access-control-allow-origin").iter();
        let allowed: Vec<_> = allowed.map(|origin| origin.to_str().unwrap().to_owned()).collect();
        (reply, allowed)
    };
    assert_eq!(send("GET", "/info").await.1, [page]);

    deployment.nodes.iter_mut().for_each(|node| _ = node.stop("KILL"));
    for (method, path) in [("GET", "/info"), ("GET", "/datasets/d/versions/v"), ("POST", "/answer")]
    {
        let (reply, allowed) = send(method, path).await;
        assert_eq!((reply.status, allowed), (502, vec!["*".to_owned()]), "{path}");
        let (preflight, allowed) = send("OPTIONS", path).await;
        assert_eq!((preflight.status, allowed), (204, vec!["*".to_owned()]), "{path}");
        let headers = preflight.headers["access-control-allow-headers"].to_str().unwrap();
        assert_eq!(headers, "accept, authorization, content-type, blindsum-route");
    }
}
