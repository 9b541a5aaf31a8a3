//! A loopback relay whose connections can go silent without closing, as those to a lost machine do.

use std::{future::pending, net::SocketAddr, pin::pin};

use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
    sync::watch,
};

/// What befalls the connections that are open at the time.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    /// They go silent for ever, and the server knows them no more. New ones work.
    FailOver,
    /// They go silent for ever, and new ones are silent too.
    Vanish,
    /// They stay open at both ends, and carry nothing until the next event. New ones work.
    Stall,
    Resume,
}

pub struct Relay {
    pub address: SocketAddr,
    events: watch::Sender<Event>,
}

impl Relay {
    /// It runs on the test's runtime, which must have threads of its own.
    pub async fn start(upstream: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let events = watch::Sender::new(Event::Resume);
        let source = events.clone();
        tokio::spawn(async move {
            loop {
                let (client, _) = listener.accept().await.unwrap();
                tokio::spawn(relay(client, upstream.clone(), source.subscribe()));
            }
        });
        Self { address, events }
    }

    pub fn suffer(&self, event: Event) {
        self.events.send_replace(event);
    }
}

async fn relay(mut client: TcpStream, upstream: String, mut events: watch::Receiver<Event>) {
    if *events.borrow() == Event::Vanish {
        return pending().await;
    }
    let mut server = TcpStream::connect(upstream).await.unwrap();
    client.set_nodelay(true).unwrap();
    server.set_nodelay(true).unwrap();
    {
        let mut copying = pin!(copy_bidirectional(&mut client, &mut server));
        let mut last = Event::Resume;
        while matches!(last, Event::Resume | Event::Stall) {
            tokio::select! {
                biased;
                _ = events.changed() => last = *events.borrow(),
                _ = &mut copying, if last == Event::Resume => return,
            }
        }
    }
    // The client is never told.
    drop(server);
    pending().await
}
