//! Requests just past each limit are refused, by a replica that has little memory to refuse them in.

use std::{
    io::{Read, Write},
    net::TcpStream,
    process::Command,
};

use blindsum_core::{
    Digest, Field, Kind, ManifestBuilder, Query, Rows, Vector, Window,
    protocol::{Info, Limits},
    upload,
};
use reqwest::Method;
use serde_json::json;

use crate::support::{Cluster, Replica, Reply, TOKEN, assert_contains, files};

/// A replica whose writable memory is capped at 384 MiB.
fn capped(flags: &[&str]) -> Replica {
    let mut replica =
        Replica::stopped(&[&["--cache", "32MiB", "--max-scans", "2"], flags].concat());
    let mut shell = Command::new("sh");
    shell.env_clear().env("TOKIO_WORKER_THREADS", "2");
    shell.args(["-c", "ulimit -d 393216 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_blindsum")]);
    replica.resume_as(shell);
    replica
}

async fn limits(replica: &Replica) -> Limits {
    serde_json::from_value::<Info>(replica.get("/info").await.json()).unwrap().limits
}

/// A query over one file with `rows` rows of `terms` terms.
fn ask(
    replica: &Replica,
    version: Digest,
    length: u64,
    [layers, rows, terms]: [u64; 3],
) -> impl Future<Output = Reply> + use<> {
    let mut all = Rows::new(Field::GF2, 1, layers as u32);
    let vector = Vector::zero(Field::GF2, 1);
    (0..rows).for_each(|_| all.push((0..terms).map(|_| (0, &vector))));
    let body = Query::new("d", version, Window::new(0, length), all).encode().unwrap();
    Reply::to(replica.binary_query(body))
}

fn connect(replica: &Replica, sending: &str) -> TcpStream {
    let mut stream = TcpStream::connect(replica.url.trim_start_matches("http://")).unwrap();
    stream.write_all(sending.as_bytes()).unwrap();
    stream
}

fn until_closed(mut stream: TcpStream) -> String {
    let mut reply = Vec::new();
    let _ = stream.read_to_end(&mut reply);
    String::from_utf8_lossy(&reply).into()
}

#[tokio::test]
async fn a_query_at_each_limit_is_answered_and_one_past_it_is_refused() {
    let cluster = Cluster::of(vec![capped(&[])]);
    let replica = &cluster.replicas[0];
    let version = cluster.publish("d", &files([1 << 20])).await.version;
    let limits = limits(replica).await;
    let cases = [
        (1, [1, limits.rows, 1], 1, "number of rows"),
        (1, [1, 1, limits.terms], 2, "number of terms"),
        (1, [limits.layers, 1, 1], 0, "number of layers"),
        (1 << 20, [1, limits.answer_bytes >> 20, 1], 1, "size of the answer"),
    ];
    for (length, mut counts, raised, what) in cases {
        assert_eq!(ask(replica, version, length, counts).await.status, 200, "{what}");
        counts[raised] += 1;
        ask(replica, version, length, counts).await.refused(422, what);
    }
    ask(replica, version, 1 << 20, [1, 1, (limits.work_bytes >> 20) + 1])
        .await
        .refused(422, "bytes to scan");

    let json = |rows: String| {
        format!(r#"{{"dataset":"d","version":"{version}","field":"gf2","layers":1,"rows":{rows}}}"#)
    };
    let many_rows = format!("[{}[]]", "[],".repeat(limits.rows as usize));
    replica.call(Method::POST, "/answer", json(many_rows)).await.refused(422, "number of rows");
    for depth in [1, 1 << 20] {
        let nested = format!(
            r#"[[{{"layer":0,"coefficients":[{}1{}]}}]]"#,
            "[".repeat(depth),
            "]".repeat(depth)
        );
        replica.call(Method::POST, "/answer", json(nested)).await.refused(422, "coefficient");
    }
}

#[tokio::test]
async fn uploads_past_each_limit_are_refused() {
    let replica = capped(&[]);
    let limits = limits(&replica).await;
    // Only the head of the request is ever sent.
    for (route, limit) in
        [("POST /answer", limits.body_bytes), ("PUT /datasets/d/files/f", limits.file_bytes)]
    {
        let head = format!(
            "{route} HTTP/1.1\r\nauthorization: Bearer {TOKEN}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n",
            limit + 1
        );
        assert_contains(until_closed(connect(&replica, &head)), "413 Payload Too Large");
    }
    let put = async |length: u64| {
        replica
            .call(Method::PUT, &format!("/datasets/d/files/{}", "n".repeat(length as usize)), "x")
            .await
    };
    put(limits.name_bytes).await.json();
    put(limits.name_bytes + 1).await.refused(422, "longer than 1024 bytes");

    let mut builder = ManifestBuilder::new(Kind::Bytes);
    builder.file("f", 0, Digest::of(b"")).unwrap();
    let mut manifest = builder.finish().unwrap().as_bytes().to_vec();
    manifest[6..10].copy_from_slice(&(limits.files as u32 + 1).to_le_bytes());
    let page = vec![1; upload::CHUNK_BYTES];
    let pages = (limits.manifest_bytes as usize) / page.len() + 1;
    for (page, count, what) in
        [(manifest, 1, "number of files"), (page, pages, "size of the manifest")]
    {
        let outline = json!({"version": Digest::of(&page), "manifest": vec![Digest::of(&page); count], "index": []}).to_string();
        let offer = || replica.call(Method::POST, "/datasets/e/uploads", outline.clone());
        let id = offer().await.json()["upload"].take();
        let mut batch = Vec::new();
        upload::put_chunk(&mut batch, Digest::of(&page), &page);
        assert_eq!(
            replica
                .call(Method::POST, &format!("/uploads/{}/chunks", id.as_str().unwrap()), batch)
                .await
                .status,
            204
        );
        offer().await.refused(422, what);
    }
}

#[tokio::test]
async fn a_busy_replica_says_so_stays_healthy_and_stops_work_for_readers_who_hang_up() {
    let cluster = Cluster::of(vec![capped(&[
        "--max-queries",
        "2",
        "--max-work",
        "1TiB",
        "--kernel",
        "portable",
    ])]);
    let replica = &cluster.replicas[0];
    let version = cluster.publish("d", &files([4 << 20])).await.version;
    // Each of these scans a tebibyte. Two fill the queue and both scan threads, and the third is refused.
    let mut endless: Vec<_> =
        (0..3).map(|_| Box::pin(ask(replica, version, 4 << 20, [1, 1, 1 << 18]))).collect();
    let (refusal, ..) = futures_util::future::select_all(&mut endless).await;
    refusal.refused(503, "too many queries");
    assert_eq!(refusal.headers["retry-after"], "1");
    replica.get("/health").await.json();

    drop(endless);
    let mut tries = 0..1200;
    while ask(replica, version, 1, [1, 1, 1]).await.status != 200 {
        assert!(tries.next().is_some(), "the abandoned scans still run");
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
}

#[test]
fn silent_connections_are_closed() {
    let replica = capped(&["--idle-timeout", "500ms"]);
    let stalled = [
        "",
        "GET /info HT",
        "GET /info HTTP/1.1\r\n\r\n",
        "POST /answer HTTP/1.1\r\ncontent-length: 9\r\n\r\n{",
    ];
    let replies = stalled.map(|sent| connect(&replica, sent)).map(until_closed);
    assert_contains(&replies[2], "200 OK");
    assert_contains(&replies[3], "408 Request Timeout");
}

#[tokio::test]
async fn the_sdk_keeps_within_a_replicas_limits() {
    let cluster = Cluster::of(vec![
        Replica::start(&["--buffers", "64MiB", "--max-work", "25MiB"]),
        Replica::start(&[]),
    ]);
    let all = files([1 << 20; 12]);
    cluster.publish("d", &all).await;
    let dataset = cluster.client().dataset("d").await.unwrap();
    let retrieved = dataset.get_many(all.iter().map(|file| &file.0)).await.unwrap();
    assert!(retrieved.bytes(11).await.unwrap() == all[11].1);

    cluster.publish("d", &files([1 << 20; 26])).await;
    assert_contains(
        dataset.refresh().await.unwrap().get("f0").await.unwrap_err(),
        "limits too low",
    );
}
