//! How long a connection has been idle: with no request being handled, and no reply being sent.
//!
//! Bytes that arrive do not count, or a peer could look busy by sending a header slowly.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll},
    time::{Duration, Instant},
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
};

/// Clones are about the same connection.
#[derive(Clone)]
pub struct Activity(Arc<Mutex<State>>);

struct State {
    is_handling: bool,
    /// Whether a reply is waiting for the peer to read on.
    is_sending: bool,
    last_active: Instant,
}

/// Keeps its connection busy until it is dropped.
pub struct Handling(Activity);

/// A socket that tells its connection's activity of every write.
pub struct Tracked {
    stream: TcpStream,
    activity: Activity,
}

impl Default for Activity {
    fn default() -> Self {
        let state = State { is_handling: false, is_sending: false, last_active: Instant::now() };
        Self(Arc::new(state.into()))
    }
}

impl Activity {
    /// For how long the connection has been idle at `now`, which is zero while it is busy.
    pub fn idleness(&self, now: Instant) -> Duration {
        let state = self.0.lock().unwrap();
        if state.is_handling || state.is_sending {
            return Duration::ZERO;
        }
        now.saturating_duration_since(state.last_active)
    }

    pub fn begin_request(&self) -> Handling {
        self.0.lock().unwrap().is_handling = true;
        Handling(self.clone())
    }

    pub fn track(&self, stream: TcpStream) -> Tracked {
        Tracked { stream, activity: self.clone() }
    }

    fn note_write<T>(&self, outcome: Poll<T>) -> Poll<T> {
        let mut state = self.0.lock().unwrap();
        state.is_sending = outcome.is_pending();
        state.last_active = Instant::now();
        outcome
    }
}

impl Drop for Handling {
    fn drop(&mut self) {
        let Self(Activity(state)) = self;
        let mut state = state.lock().unwrap();
        state.is_handling = false;
        state.last_active = Instant::now();
    }
}

impl AsyncRead for Tracked {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Tracked {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.activity.note_write(outcome)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write_vectored(context, pieces);
        self.activity.note_write(outcome)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
