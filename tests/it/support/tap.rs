//! A loopback relay that notes when a reader connects, queries and hangs up, as a replica could.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::mpsc::{Receiver, Sender, channel},
    thread,
    time::{Duration, Instant},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Connected,
    /// A query starts to arrive.
    Queried,
    /// Some bytes of a reply have been passed on.
    Replied,
    HungUp,
}

type Notes = Sender<(Moment, Instant)>;

pub struct Tap {
    pub url: String,
    moments: Receiver<(Moment, Instant)>,
}

impl Tap {
    pub fn start(upstream: &str) -> Self {
        let upstream = upstream.trim_start_matches("http://").to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (notes, moments) = channel();
        thread::spawn(move || {
            for reader in listener.incoming().flatten() {
                _ = notes.send((Moment::Connected, Instant::now()));
                relay(reader, TcpStream::connect(&upstream).unwrap(), &notes);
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
            if open == 0 && moments.iter().any(|&(moment, _)| moment == Moment::Queried) {
                return Some(moments);
            }
        }
    }
}

fn relay(reader: TcpStream, replica: TcpStream, notes: &Notes) {
    let [from_reader, from_replica] = [&reader, &replica].map(|end| end.try_clone().unwrap());
    let requests = notes.clone();
    thread::spawn(move || {
        copy(from_reader, replica, |bytes| {
            if bytes.starts_with(b"POST /answer") {
                _ = requests.send((Moment::Queried, Instant::now()));
            }
        });
        _ = requests.send((Moment::HungUp, Instant::now()));
    });
    let replies = notes.clone();
    let replied = move |_: &[u8]| _ = replies.send((Moment::Replied, Instant::now()));
    thread::spawn(move || copy(from_replica, reader, replied));
}

fn copy(mut from: TcpStream, mut to: TcpStream, note: impl Fn(&[u8])) {
    to.set_nodelay(true).unwrap();
    let mut buffer = vec![0; 256 << 10];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        note(&buffer[..count]);
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    _ = to.shutdown(Shutdown::Write);
}
