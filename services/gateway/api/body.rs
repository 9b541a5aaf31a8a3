//! Bodies within bounds: a request's in size and time, and a reply's in memory.

use std::{
    io::{self, BufWriter, Write},
    thread,
};

use axum::{
    body::{Body, Bytes},
    extract::{FromRequest, Request},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use futures_util::stream;
use serde::de::DeserializeOwned;
use tokio::{sync::mpsc, time::timeout};

use crate::gateway::{
    IDLE,
    error::{Cause, Error, Result},
};

/// The largest body of a request.
pub const MOST_BYTES: usize = 4 << 20;

/// A reply of up to this size is sent whole, and a longer one in parts of this size.
const PART_BYTES: usize = 64 << 10;

/// The body of `request`, which is read as JSON whatever its `Content-Type` says.
pub async fn read_json<T: DeserializeOwned>(request: Request) -> Result<T> {
    let Ok(read) = timeout(IDLE, Bytes::from_request(request, &())).await else {
        return Err(Error::new(Cause::Timeout, "the body came too slowly; send it again"));
    };
    let bytes = read.map_err(|rejection| match rejection.status() {
        StatusCode::PAYLOAD_TOO_LARGE => Error::new(
            Cause::BodyTooLarge,
            format!("the body is past the limit of {MOST_BYTES} bytes; send less at a time"),
        ),
        _ => Error::new(Cause::Malformed, "the body ends early; send all of it"),
    })?;
    serde_json::from_slice(&bytes).map_err(|error| {
        let detail =
            format!("the body is not as /openapi.json describes: {:.200}", error.to_string());
        Error::new(Cause::Malformed, detail)
    })
}

/// The JSON that `write` writes. A publisher decides how long it is, so a long one is streamed.
pub fn json(write: impl Fn(&mut dyn Write) -> io::Result<()> + Send + 'static) -> Result<Response> {
    let mut short = Capped(Vec::new());
    let body = match write(&mut short) {
        Ok(()) => short.0.into(),
        Err(_) => streamed(write)?,
    };
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

/// What `write` writes, made only as fast as the caller reads it. If `write` fails, the connection
/// is cut, so that a part is never taken for the whole.
///
/// It has a thread of its own. In the runtime's pool, slow callers could hold up retrievals.
pub fn streamed(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
) -> Result<Body> {
    let (sender, mut parts) = mpsc::channel(2);
    let writing = move || {
        let mut out = BufWriter::with_capacity(PART_BYTES, Parts(sender.clone()));
        if let Err(error) = write(&mut out).and_then(|()| out.flush()) {
            let _ = sender.blocking_send(Err(error));
        }
    };
    if thread::Builder::new().name("blindsum-reply".into()).spawn(writing).is_err() {
        return Err(Error::new(Cause::Busy, "no thread could be started; try again shortly"));
    }
    Ok(Body::from_stream(stream::poll_fn(move |context| parts.poll_recv(context))))
}

/// Takes one part, and fails on more.
struct Capped(Vec<u8>);

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > PART_BYTES {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Passes bytes on to a body, and fails once its caller has gone.
struct Parts(mpsc::Sender<io::Result<Bytes>>);

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let part = &bytes[..bytes.len().min(PART_BYTES)];
        let sent = self.0.blocking_send(Ok(Bytes::copy_from_slice(part)));
        sent.map(|()| part.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
