//! A loopback relay that notes when a reader connects, queries and hangs up, as a replica could.

use std::{
    fs,
    io::{self, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
        mpsc::{Receiver, Sender, channel},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Connected,
    /// A query starts to arrive.
    Queried,
    /// Some bytes of a reply have been passed on.
    Replied,
    /// A connection is being kept waiting.
    Stalled,
    HungUp,
}

/// How a replica can try to keep one of the reader's sockets open.
#[derive(Clone, Copy)]
pub enum Trick {
    /// It never answers the handshake of a connection while another is open.
    StallsHandshakes,
    /// It answers each query with this many zeros, and never reads the query's body.
    #[allow(dead_code, reason = "the timing benchmark plays it")]
    RepliesUnread(usize),
}

type Notes = Sender<(Moment, Instant)>;

pub struct Tap {
    pub url: String,
    moments: Receiver<(Moment, Instant)>,
}

impl Tap {
    pub fn start(upstream: &str) -> Self {
        Self::playing(None, upstream)
    }

    pub fn playing(trick: Option<Trick>, upstream: &str) -> Self {
        let (scheme, upstream) = upstream.split_once("://").unwrap();
        let upstream = upstream.to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let (notes, moments) = channel();
        thread::spawn(move || {
            let mut relayed: Option<JoinHandle<()>> = None;
            for reader in listener.incoming().flatten() {
                _ = notes.send((Moment::Connected, Instant::now()));
                let is_busy = relayed.as_ref().is_some_and(|relay| !relay.is_finished());
                if is_busy && matches!(trick, Some(Trick::StallsHandshakes)) {
                    stall(reader, notes.clone());
                } else {
                    let replica = TcpStream::connect(&upstream).unwrap();
                    relayed = Some(relay(reader, replica, trick, &notes));
                }
            }
        });
        Self { url, moments }
    }

    /// All that happened, once every connection has closed. That must come within `patience`.
    pub fn until_closed(&self, patience: Duration) -> Option<Vec<(Moment, Instant)>> {
        let mut moments = Vec::new();
        let mut open = 0;
        loop {
            let (moment, at) = self.moments.recv_timeout(patience).ok()?;
            moments.push((moment, at));
            open += i32::from(moment == Moment::Connected) - i32::from(moment == Moment::HungUp);
            // Over TLS no query can be seen.
            let is_late = |seen: &(_, _)| matches!(seen.0, Moment::Queried | Moment::Stalled);
            if open == 0 && moments.iter().any(is_late) {
                return Some(moments);
            }
        }
    }
}

fn stall(mut reader: TcpStream, notes: Notes) {
    _ = notes.send((Moment::Stalled, Instant::now()));
    thread::spawn(move || {
        _ = io::copy(&mut reader, &mut io::sink());
        _ = notes.send((Moment::HungUp, Instant::now()));
    });
}

/// Starts relaying. The thread that it gives ends when the reader hangs up.
fn relay(
    reader: TcpStream,
    replica: TcpStream,
    trick: Option<Trick>,
    notes: &Notes,
) -> JoinHandle<()> {
    let [to_reader, from_replica] = [&reader, &replica].map(|end| end.try_clone().unwrap());
    let replies = notes.clone();
    // Over TLS a replica answers a hang-up with an alert, which is no reply.
    let is_listening = Arc::new(AtomicBool::new(true));
    let is_heard = is_listening.clone();
    thread::spawn(move || {
        copy(&from_replica, &to_reader, |_| {
            if is_heard.load(SeqCst) {
                _ = replies.send((Moment::Replied, Instant::now()));
            }
        });
        _ = to_reader.shutdown(Shutdown::Write);
    });
    let notes = notes.clone();
    thread::spawn(move || {
        copy(&reader, &replica, |bytes| {
            if !bytes.starts_with(b"POST /answer") {
                return;
            }
            _ = notes.send((Moment::Queried, Instant::now()));
            if let Some(Trick::RepliesUnread(size)) = trick {
                reply_unread(&reader, size, &notes);
            }
        });
        is_listening.store(false, SeqCst);
        _ = replica.shutdown(Shutdown::Write);
        _ = notes.send((Moment::HungUp, Instant::now()));
    })
}

/// Replies with `size` zeros, and waits for the reader to close its socket. That close queues behind
/// the unread body, so Linux's table of sockets stands in for a replica's probing.
fn reply_unread(mut reader: &TcpStream, size: usize, notes: &Notes) {
    write!(reader, "HTTP/1.1 200 OK\r\ncontent-length: {size}\r\n\r\n").unwrap();
    reader.write_all(&vec![0; size]).unwrap();
    _ = notes.send((Moment::Replied, Instant::now()));
    let [from, to] = [reader.peer_addr(), reader.local_addr()].map(|end| end.unwrap().port());
    let established = format!(":{from:04X} 0100007F:{to:04X} 01 ");
    while fs::read_to_string("/proc/net/tcp").unwrap().contains(&established) {
        thread::sleep(Duration::from_micros(200));
    }
    _ = reader.shutdown(Shutdown::Both);
}

fn copy(mut from: &TcpStream, mut to: &TcpStream, note: impl Fn(&[u8])) {
    to.set_nodelay(true).unwrap();
    let mut buffer = vec![0; 256 << 10];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        note(&buffer[..count]);
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
}
