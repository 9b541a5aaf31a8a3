//! A replica that is told to stop finishes what it has begun.

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use blindsum_core::{Field, Query, Rows, Vector, Window, protocol::BINARY};

use crate::support::{Cluster, Replica, files};

/// Opens a connection, and sends `head` as the start of a request.
fn begin(replica: &Replica, head: &str) -> TcpStream {
    let mut stream = TcpStream::connect(replica.url.trim_start_matches("http://")).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    write!(stream, "{head}\r\nHost: replica\r\n\r\n").unwrap();
    stream
}

/// Reads the head of a reply, and returns its status line.
fn status_line(stream: &mut TcpStream) -> String {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).expect("the connection ended before a reply");
        head.push(byte[0].into());
    }
    head.lines().next().unwrap().to_owned()
}

fn read_until_closed(mut stream: TcpStream) -> Vec<u8> {
    let mut rest = Vec::new();
    stream.read_to_end(&mut rest).unwrap();
    rest
}

#[tokio::test]
async fn a_running_query_is_answered_after_sigterm_or_sigint() {
    for signal in ["TERM", "INT"] {
        let mut cluster = Cluster::start(1);
        let all = files([1_000]);
        let version = cluster.publish("d", &all).await.version;
        let mut rows = Rows::new(Field::GF2, 1, 1);
        rows.push([(0, &Vector::from_elements(Field::GF2, &[1]).unwrap())]);
        let query = Query::new("d", version, Window::new(0, 1_000), rows).encode().unwrap();
        let replica = &mut cluster.replicas[0];

        let mut idle = begin(replica, "GET /health HTTP/1.1");
        assert_eq!(status_line(&mut idle), "HTTP/1.1 200 OK");
        // The replica asks for the body once the route waits for it.
        let head = format!(
            "POST /answer HTTP/1.1\r\nContent-Type: {BINARY}\r\nAccept: {BINARY}\r\n\
             Content-Length: {}\r\nExpect: 100-continue",
            query.len()
        );
        let mut running = begin(replica, &head);
        assert_eq!(status_line(&mut running), "HTTP/1.1 100 Continue");

        // The end of the idle connection shows that the shutdown has begun. The pause gives a
        // replica that would not wait the time to exit.
        replica.signal(signal);
        read_until_closed(idle);
        tokio::time::sleep(Duration::from_millis(500)).await;

        running.write_all(&query).unwrap();
        assert_eq!(status_line(&mut running), "HTTP/1.1 200 OK");
        assert_eq!(read_until_closed(running), all[0].1);
        assert!(replica.wait().success());
    }
}
