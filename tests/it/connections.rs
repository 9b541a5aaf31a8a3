//! A replica whose connections are all taken still lets other parties in.

use std::time::Duration;

use reqwest::Method;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
    time::sleep,
};

use crate::support::{Replica, TOKEN, assert_contains};

const SEATS: usize = 4;
const CROWDING: u8 = 2;
const OTHER: u8 = 3;

/// Longer than a connection must be idle before its own party can replace it.
const A_WHILE: Duration = Duration::from_millis(1200);

fn small_replica() -> Replica {
    Replica::start(&["--max-connections", &SEATS.to_string(), "--idle-timeout", "10m"])
}

/// Connects from the loopback address that ends in `party`, and sends `text`.
async fn connect(replica: &Replica, party: u8, text: &str) -> TcpStream {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, party], 0).into()).unwrap();
    let address = replica.url.trim_start_matches("http://").parse().unwrap();
    let mut stream = socket.connect(address).await.unwrap();
    stream.write_all(text.as_bytes()).await.unwrap();
    stream
}

fn request(path: &str) -> String {
    format!("GET {path} HTTP/1.1\r\nauthorization: Bearer {TOKEN}\r\nconnection: close\r\n\r\n")
}

/// Sends `text`, and gives all that comes until the connection ends.
async fn finish(mut stream: TcpStream, text: &str) -> String {
    let _ = stream.write_all(text.as_bytes()).await;
    let mut reply = Vec::new();
    let _ = stream.read_to_end(&mut reply).await;
    String::from_utf8_lossy(&reply).into()
}

async fn get(replica: &Replica, party: u8, path: &str) -> String {
    finish(connect(replica, party, "").await, &request(path)).await
}

/// A connection whose request is being handled, and waits for the two bytes of its body.
async fn busy(replica: &Replica, party: u8) -> TcpStream {
    let head = "POST /answer HTTP/1.1\r\nexpect: 100-continue\r\ncontent-length: 2\r\n\
                connection: close\r\n\r\n";
    let mut stream = connect(replica, party, head).await;
    let mut reply = [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()];
    stream.read_exact(&mut reply).await.unwrap();
    assert_contains(String::from_utf8_lossy(&reply), "100 Continue");
    stream
}

#[tokio::test]
async fn idle_connections_from_one_address_shut_nobody_out() {
    let replica = small_replica();
    let oldest = connect(&replica, OTHER, "").await;
    // These also take every place in which a connection past the limit would be told so.
    let mut idle = Vec::new();
    for sent in ["", "GET /info HT"].repeat(70) {
        idle.push(connect(&replica, CROWDING, sent).await);
    }
    assert_contains(get(&replica, OTHER + 1, "/ready").await, "200 OK");
    idle.push(connect(&replica, CROWDING, "").await);

    sleep(A_WHILE).await;
    assert_contains(get(&replica, CROWDING, "/metrics").await, "200 OK");
    assert_contains(finish(oldest, &request("/datasets")).await, "200 OK");
}

#[tokio::test]
async fn a_proxy_may_use_every_connection_and_gives_up_its_newest_to_another_party() {
    let replica = small_replica();
    let mut running = Vec::new();
    for _ in 0..SEATS {
        running.push(busy(&replica, CROWDING).await);
    }
    sleep(A_WHILE).await;
    assert_contains(get(&replica, CROWDING, "/ready").await, "503 Service Unavailable");
    assert_contains(get(&replica, CROWDING, "/health").await, "200 OK");

    assert_contains(get(&replica, OTHER, "/ready").await, "200 OK");
    assert_eq!(finish(running.pop().unwrap(), "{}").await, "");
    for stream in running {
        assert_contains(finish(stream, "{}").await, "application/problem+json");
    }
}

#[tokio::test]
async fn a_reply_that_is_still_being_read_is_not_idle() {
    const BYTES: usize = 16 << 20;
    let replica = small_replica();
    replica.call(Method::PUT, "/datasets/d/files/f", vec![b'x'; BYTES]).await.json();
    let mut download = connect(&replica, CROWDING, &request("/datasets/d/files/f")).await;
    download.read_u8().await.unwrap();
    let mut running = Vec::new();
    for _ in 2..SEATS {
        running.push(busy(&replica, CROWDING).await);
    }
    sleep(A_WHILE).await;

    // The last seat is that of the upload's connection.
    assert_contains(get(&replica, CROWDING, "/ready").await, "503 Service Unavailable");
    assert!(finish(download, "").await.len() > BYTES);
}
