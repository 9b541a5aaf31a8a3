//! A refusal that is sent before its request has been read reaches the client, which can act on it.

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::{Duration, Instant},
};

use blindsum_sdk::Files;
use reqwest::Method;

use crate::support::{Cluster, Replica, TOKEN, assert_contains, files};

const BODY_BYTES: usize = 8 << 20;

/// Sends the head of a request, which announces a body of `bytes`.
fn begin(replica: &Replica, line: &str, token: &str, bytes: usize) -> TcpStream {
    let mut stream = TcpStream::connect(replica.url.trim_start_matches("http://")).unwrap();
    let head = format!("Host: a\r\nAuthorization: Bearer {token}\r\nContent-Length: {bytes}");
    write!(stream, "{line} HTTP/1.1\r\n{head}\r\n\r\n").unwrap();
    stream
}

/// Sends all but the last byte of a batch, which holds its part of the buffers until it is dropped.
fn stall(replica: &Replica, path: &str) -> TcpStream {
    let mut stream = begin(replica, &format!("POST {path}"), TOKEN, BODY_BYTES);
    stream.write_all(&vec![0; BODY_BYTES - 1]).unwrap();
    stream
}

#[test]
fn a_client_that_reads_nothing_until_it_has_sent_all_sees_its_refusal() {
    let replica = Replica::start(&[]);
    let body = vec![0; 20_000_000];
    let mut stream = begin(&replica, "PUT /datasets/d/files/f", "wrong", body.len());
    stream.write_all(&body).unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    assert_contains(&reply, "401 Unauthorized");
    assert_contains(&reply, "unknown or revoked");
}

#[test]
fn a_refused_body_is_not_read_for_ever() {
    let replica = Replica::start(&["--idle-timeout", "1s"]);
    let mut stream = begin(&replica, "PUT /datasets/d/files/f", "wrong", 1 << 30);
    let mut tries = 0..1200;
    while stream.write_all(&[0; 100]).is_ok() {
        assert!(tries.next().is_some(), "the connection is still open");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[tokio::test]
async fn a_publish_to_a_busy_replica_waits_for_retry_after() {
    let cluster =
        Cluster::of(vec![Replica::start(&["--buffers", "64MiB", "--idle-timeout", "5m"])]);
    let replica = &cluster.replicas[0];
    let path = format!("/uploads/{}/chunks", "0".repeat(64));
    let mut stalled = Vec::new();
    while replica.call(Method::POST, &path, vec![0; BODY_BYTES / 2]).await.status != 503 {
        assert!(stalled.len() < 20, "it is never busy");
        stalled.push(stall(replica, &path));
    }

    // Its batches are 4 MiB, which is more than a socket takes before the refusal comes.
    let client = cluster.client();
    let mut publishing = std::pin::pin!(client.publish("d", Files::from_iter(files([66 << 20]))));
    let early = tokio::time::timeout(Duration::from_secs(3), &mut publishing).await;
    assert!(early.is_err(), "it did not wait");
    stalled.clear();
    publishing.await.unwrap();
}

#[tokio::test]
async fn the_pause_is_as_long_as_was_asked() {
    let cluster = Cluster::start(1).proxied();
    let (pauses, paused) = std::sync::mpsc::channel();
    let mut refused = None;
    cluster.proxies[0].meddle(move |exchange| match refused {
        _ if !exchange.path.ends_with("/chunks") => {}
        None => {
            exchange.status = 503;
            exchange.headers.insert("retry-after", 1.into());
            refused = Some(Instant::now());
        }
        Some(moment) => _ = pauses.send(moment.elapsed()),
    });
    cluster.publish("d", &files([9])).await;
    assert!(paused.recv().unwrap() >= Duration::from_secs(1));
}
