//! Bodies within bounds: in size, in time, and in the memory that all of them take together.

use std::{ops::Deref, time::Duration};

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use blindsum_core::internal::secret::wipe;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::{Cause, Error, Result};
use crate::replica::{
    Replica,
    deadlines::{ConnectionHandle, Deadline},
    sharing::{Lease, Party},
};

/// A body, in or out, that averages less than this many bytes a second is given up on.
const SLOWEST: u64 = 16 << 10;

/// More than the largest outline.
const JSON_BYTES: u64 = 5 << 20;

/// A body on its way in.
pub struct Incoming {
    parts: BodyDataStream,
    limit: u64,
    received: u64,
    started: Instant,
    idle: Duration,
}

/// Bytes that count against the replica's buffers until they are dropped.
pub struct Held<T> {
    pub bytes: T,
    pub lease: Lease,
}

/// The bytes of a query, which are wiped when they are dropped.
pub struct Secret(Vec<u8>);

impl Deref for Secret {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

/// A reply on its way out.
struct Outgoing {
    held: Held<Vec<u8>>,
    _deadline: Deadline,
}

impl AsRef<[u8]> for Outgoing {
    fn as_ref(&self) -> &[u8] {
        &self.held.bytes
    }
}

/// Takes `more` bytes from the buffers, or refuses at once.
pub(super) fn grow(lease: &mut Lease, more: u64) -> Result<()> {
    if lease.grow(more) { Ok(()) } else { Err(Error::busy("large requests at once")) }
}

fn too_large(limit: u64) -> Error {
    let detail = format!("the body is past the limit of {limit} bytes; send less at a time");
    Error::new(Cause::BodyTooLarge, detail)
}

impl Incoming {
    /// The next part of the body, if any is left.
    ///
    /// Each `SLOWEST` bytes earn the sender a second. A part is due within the idle timeout, counted
    /// from now or, if that is earlier, from the end of the time earned.
    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        let earned = self.started + Duration::from_secs(self.received / SLOWEST);
        let deadline = earned.min(Instant::now()) + self.idle;
        let part = match tokio::time::timeout_at(deadline, self.parts.next()).await {
            Ok(Some(Ok(part))) => part,
            Ok(None) => return Ok(None),
            Ok(Some(Err(_))) => {
                return Err(Error::new(Cause::Malformed, "the body ends early; send all of it"));
            }
            Err(_) => {
                return Err(Error::new(Cause::Timeout, "the body came too slowly; send it again"));
            }
        };
        self.received += part.len() as u64;
        if self.received > self.limit {
            return Err(too_large(self.limit));
        }
        Ok(Some(part))
    }
}

impl Replica {
    /// Takes `bytes` from the buffers, or refuses at once.
    pub(super) fn reserve(&self, party: Party, bytes: u64) -> Result<Lease> {
        let mut lease = self.buffers.lease(party);
        grow(&mut lease, bytes)?;
        Ok(lease)
    }

    /// A reply's body, whose reader is cut off if it keeps the buffers for too long.
    pub(super) fn send(&self, held: Held<Vec<u8>>, connection: ConnectionHandle) -> Bytes {
        let earned = Duration::from_secs(held.bytes.len() as u64 / SLOWEST);
        let _deadline = connection.cut_after(self.settings.idle_timeout + earned);
        Bytes::from_owner(Outgoing { held, _deadline })
    }

    /// Refuses a body that announces more than `limit` bytes, before any of it is read.
    pub(super) fn receive(&self, body: Body, limit: u64) -> Result<Incoming> {
        if body.size_hint().lower() > limit {
            return Err(too_large(limit));
        }
        Ok(Incoming {
            parts: body.into_data_stream(),
            limit,
            received: 0,
            started: Instant::now(),
            idle: self.settings.idle_timeout,
        })
    }

    /// Reads a whole body. Memory is taken as bytes arrive, so announcing a body claims nothing.
    pub(super) async fn read_body(
        &self,
        party: Party,
        body: Body,
        limit: u64,
    ) -> Result<Held<Vec<u8>>> {
        let mut incoming = self.receive(body, limit)?;
        let mut held = Held { bytes: Vec::new(), lease: self.buffers.lease(party) };
        while let Some(part) = incoming.next().await? {
            grow(&mut held.lease, part.len() as u64)?;
            held.bytes.extend_from_slice(&part);
        }
        Ok(held)
    }

    /// Reads a query, which is wiped when it is dropped.
    pub(super) async fn read_secret(&self, party: Party, body: Body) -> Result<Held<Secret>> {
        let Held { bytes, lease } =
            self.read_body(party, body, self.settings.limits.body_bytes).await?;
        Ok(Held { bytes: Secret(bytes), lease })
    }

    /// Reads JSON that holds nothing secret.
    pub(super) async fn read_json<T: DeserializeOwned>(
        &self,
        party: Party,
        body: Body,
    ) -> Result<T> {
        let held = self.read_body(party, body, JSON_BYTES).await?;
        serde_json::from_slice(&held.bytes).map_err(|error| {
            let detail = format!("the body is not as /openapi.json describes: {error:.200}");
            Error::new(Cause::Malformed, detail)
        })
    }
}
