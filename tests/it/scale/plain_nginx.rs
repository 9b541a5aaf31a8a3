//! A replica behind an nginx with its default settings, under a path prefix.

use std::sync::{Arc, Mutex};

use blindsum_sdk::{Client, ClientBuilder, Event, Files, Stage};
use reqwest::{Url, redirect::Policy};

use super::Nginx;
use crate::support::{Replica, Reply, TOKEN, assert_contains, files};

fn publisher(nginx: &Nginx) -> ClientBuilder {
    Client::builder().replica(blindsum_sdk::Replica::new(&nginx.url).token(TOKEN))
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn a_publish_fits_its_batches_to_the_proxy_or_names_its_setting() {
    let replica = Replica::start(&[]);
    // Large enough for batches of more than 1 MiB.
    let large = files([24 << 20]);
    let nginx = Nginx::plain(&replica, "");
    let last = Arc::new(Mutex::new((0, 1)));
    let seen = last.clone();
    let keep_last = move |event| {
        if let Event::Progress { stage: Stage::Uploading, done, total, .. } = event {
            *seen.lock().unwrap() = (done, total);
        }
    };
    let client = publisher(&nginx).on_event(keep_last).build().unwrap();
    let published = client.publish("d", Files::from_iter(large.clone())).await.unwrap();
    assert_eq!(*last.lock().unwrap(), (published.sent_bytes, published.sent_bytes));
    assert!(replica.get("/datasets/d/files/f0").await.body == large[0].1);

    let publish_under = async |limit: &str, seed: u64| {
        let nginx = Nginx::plain(&replica, &format!("client_max_body_size {limit};"));
        let files = Files::from_iter([("f", crate::support::noise(seed, 2 << 20))]);
        publisher(&nginx).build().unwrap().publish("e", files).await
    };
    publish_under("300k", 1).await.unwrap();
    assert_contains(publish_under("100k", 2).await.unwrap_err(), "client_max_body_size");
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn the_dashboard_stays_under_its_prefix() {
    let replica = Replica::start(&[]);
    replica.call(reqwest::Method::PUT, "/datasets/d/files/f", "x").await.json();
    let nginx = Nginx::plain(&replica, "");
    let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::none());
    let http = http.build().unwrap();
    let at = |path: &str| Url::parse(&format!("{}{path}", nginx.url)).unwrap();
    let follow = |from: &str, reply: &Reply| {
        at(from).join(reply.headers["location"].to_str().unwrap()).unwrap()
    };

    for (from, to) in [("/admin", "/admin/sign-in"), ("/admin/", "/admin")] {
        let reply = Reply::to(http.get(at(from)).header("accept", "text/html")).await;
        assert_eq!(follow(from, &reply), at(to));
    }
    let form = http.post(at("/admin/sign-in")).body(format!("token={TOKEN}"));
    let reply = Reply::to(form.header("content-type", "application/x-www-form-urlencoded")).await;
    assert_eq!(follow("/admin/sign-in", &reply), at("/admin"));

    // Every address that can be reached from these two is under the prefix, and is served.
    let mut found = vec![at("/admin"), at("/admin/sign-in")];
    let mut visited = 0;
    while let Some(page) = found.get(visited).cloned() {
        visited += 1;
        let reply = Reply::to(http.get(page.clone()).bearer_auth(TOKEN)).await;
        assert!(reply.status == 200 || page == at("/admin/sign-out"), "{page}");
        for address in addresses(&reply.text()) {
            let mut target = page.join(address).unwrap();
            target.set_query(None);
            target.set_fragment(None);
            assert!(target.as_str().starts_with(at("/admin").as_str()), "{target} in {page}");
            if !found.contains(&target) {
                found.push(target);
            }
        }
    }
    assert!(found.contains(&at("/admin/datasets/d/delete")), "{found:?}");
}

fn addresses(page: &str) -> impl Iterator<Item = &str> {
    let starts = [" href=\"", " src=\"", " action=\""].into_iter();
    let rests = starts.flat_map(|start| page.split(start).skip(1));
    rests.map(|rest| rest.split('"').next().unwrap())
}
